#include "core/model/matrix_spec.h"

#include <cmath>

#include "core/math/decompositions.h"
#include "core/model/field_error.h"
#include "status/propagate.h"

namespace faultline {
namespace {

std::string Wanted(Extent rows, Extent columns) {
  return absl::StrCat("must be ", rows.size, " x ", columns.size, ": a row per ", rows.noun,
                      " and a column per ", columns.noun);
}

absl::StatusOr<Vector> ToVector(const List& list, absl::string_view field) {
  for (size_t i = 0; i < list.size(); ++i) RETURN_IF_ERROR(CheckNumber(list[i], Element(field, i)));
  return Vector(Eigen::Map<const Vector>(list.data(), std::ssize(list)));
}

absl::StatusOr<Matrix> FromList(const List& list, absl::string_view field, Extent rows,
                                Extent columns) {
  ASSIGN_OR_RETURN(const Vector values, ToVector(list, field));
  if (rows.size == columns.size && values.size() == rows.size) return Matrix(values.asDiagonal());
  if (std::min(rows.size, columns.size) <= 1 && values.size() == rows.size * columns.size) {
    return Matrix(values.reshaped(rows.size, columns.size));
  }
  return FieldError(
      field, "is a flat list of ", Count(values.size(), "number"), ", but ", Wanted(rows, columns),
      ". Write it as a list of rows",
      rows.size == columns.size ? absl::StrCat(", or as its diagonal of ", rows.size) : "");
}

absl::StatusOr<Matrix> FromRows(const Rows& written, absl::string_view field, Extent rows,
                                Extent columns) {
  if (std::ssize(written) != rows.size) {
    return FieldError(field, "is ", written.size(), " x ", written.empty() ? 0 : written[0].size(),
                      ", but ", Wanted(rows, columns));
  }
  Matrix M(rows.size, columns.size);
  for (Index i = 0; i < rows.size; ++i) {
    if (std::ssize(written[i]) != columns.size) {
      return FieldError(Element(field, i), "row ", i + 1, " has ",
                        Count(std::ssize(written[i]), "number"), ", but the matrix ",
                        Wanted(rows, columns));
    }
    ASSIGN_OR_RETURN(const Vector row, ToVector(written[i], Element(field, i)));
    M.row(i) = row;
  }
  return M;
}

}  // namespace

absl::Status CheckNumber(double value, absl::string_view field) {
  if (std::abs(value) <= 1e50) return absl::OkStatus();
  return FieldError(field, "is ", value, ", but must be a finite number of at most 1e50 in size");
}

absl::StatusOr<Matrix> ExpandMatrix(const MatrixSpec& spec, absl::string_view field, Extent rows,
                                    Extent columns) {
  if (const auto* list = std::get_if<List>(&spec)) return FromList(*list, field, rows, columns);
  if (const auto* written = std::get_if<Rows>(&spec))
    return FromRows(*written, field, rows, columns);
  const double scale = IsGiven(spec) ? std::get<double>(spec) : 0;
  RETURN_IF_ERROR(CheckNumber(scale, field));
  if (scale != 0 && rows.size != columns.size) {
    return FieldError(field, "is the number ", scale, ", which stands for a square matrix, but ",
                      Wanted(rows, columns), ". Write it as a list of rows");
  }
  return Matrix(scale * Matrix::Identity(rows.size, columns.size));
}

absl::StatusOr<Matrix> ExpandCovariance(const MatrixSpec& spec, absl::string_view field,
                                        Extent extent) {
  ASSIGN_OR_RETURN(const Matrix P, ExpandMatrix(spec, field, extent, extent));
  for (Index i = 0; i < P.rows(); ++i) {
    if (P(i, i) < 0) {
      return FieldError(field, "has the variance ", P(i, i), " for ", extent.noun, " ", i + 1,
                        ", but a variance cannot be negative");
    }
    for (Index j = 0; j < i; ++j) {
      if (std::abs(P(i, j) - P(j, i)) <= 1e-6 * std::sqrt(P(i, i) * P(j, j))) continue;
      return FieldError(field, "must be symmetric, but has ", P(i, j), " in row ", i + 1,
                        ", column ", j + 1,
                        absl::StrCat(" and ", P(j, i), " in row ", j + 1, ", column ", i + 1));
    }
  }
  Matrix symmetric = (P + P.transpose()) / 2;
  if (ClassifyDefiniteness(symmetric) == Definiteness::kIndefinite) {
    return FieldError(field,
                      "must be positive semidefinite, but its entries off the diagonal are too "
                      "large for the variances on it");
  }
  return symmetric;
}

absl::StatusOr<Vector> ExpandVector(const MatrixSpec& spec, absl::string_view field,
                                    Extent extent) {
  List list;
  if (const auto* flat = std::get_if<List>(&spec)) {
    list = *flat;
  } else if (const auto* written = std::get_if<Rows>(&spec)) {
    for (const List& row : *written) {
      if (written->size() > 1 && row.size() != 1) {
        return FieldError(field, "is a matrix, but must be a list with a number per ", extent.noun);
      }
      list.insert(list.end(), row.begin(), row.end());
    }
  } else if (IsGiven(spec) && std::get<double>(spec) != 0) {
    list = {std::get<double>(spec)};
  } else {
    list.assign(extent.size, 0);
  }
  if (std::ssize(list) != extent.size) {
    return FieldError(field, "has ", Count(std::ssize(list), "number"), ", but must have ",
                      extent.size, ": one per ", extent.noun);
  }
  return ToVector(list, field);
}

std::optional<Index> WrittenRows(const MatrixSpec& spec) {
  if (const auto* list = std::get_if<List>(&spec)) return std::ssize(*list);
  if (const auto* rows = std::get_if<Rows>(&spec)) return std::ssize(*rows);
  return std::nullopt;
}

std::optional<Index> WrittenColumns(const MatrixSpec& spec) {
  const auto* rows = std::get_if<Rows>(&spec);
  if (rows == nullptr || rows->empty()) return WrittenRows(spec);
  return std::ssize(rows->front());
}

}  // namespace faultline
