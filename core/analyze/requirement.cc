#include "core/analyze/requirement.h"

#include <algorithm>

#include "core/model/field_error.h"
#include "status/propagate.h"

namespace faultline {
namespace {

double ShareOf(double share, double whole) { return share > 0 ? share * whole : 0; }

// The indices from the first to before the second: that of `name`, or all if it is empty.
absl::StatusOr<std::pair<Index, Index>> Named(const Names& names, const std::string& name,
                                              const std::string& field) {
  if (name.empty()) return std::pair<Index, Index>(0, std::ssize(names));
  ASSIGN_OR_RETURN(const Index index, FindName(names, name, field, "fault"));
  return std::pair(index, index + 1);
}

absl::Status CheckAmount(const Requirement::Pair& pair, const std::string& field) {
  if (pair.share.has_value() == pair.value.has_value())
    return FieldError(field, "must have either a share or a value");
  if (!pair.fault.empty() && pair.fault == pair.against)
    return FieldError(field, "asks that \"", pair.fault, "\" be told from itself");
  const double value = pair.value.value_or(0);
  if (value >= 0 && value < 1e100) return CheckShare(pair.share.value_or(0), field + ".share");
  return FieldError(field + ".value", "is ", value, ", but must be a number from 0 up");
}

}  // namespace

absl::Status CheckShare(double share, absl::string_view field) {
  if (share >= 0 && share < 1e6) return absl::OkStatus();
  return FieldError(field, "is ", share, ", but must be a share, such as 0.5 for 50%");
}

absl::StatusOr<Matrix> ResolveReference(const FaultTable& best, const FaultTable& reference) {
  Matrix whole = best.values;
  const Index count = std::ssize(reference.faults);
  if (count == 0) return whole;
  RETURN_IF_ERROR(CheckNames(reference.faults, "reference.faults"));
  if (!(reference.values.array() >= 0).all())
    return FieldError("reference.rows", "has a value that is negative, or no number");
  std::vector<std::pair<Index, Index>> shared;
  for (Index i = 0; i < std::ssize(best.faults); ++i) {
    const auto found = std::find(reference.faults.begin(), reference.faults.end(), best.faults[i]);
    if (found != reference.faults.end()) shared.emplace_back(i, found - reference.faults.begin());
  }
  if (shared.empty()) return FieldError("reference.faults", "has none of the plant's faults");
  for (const auto& [row, other_row] : shared) {
    whole(row, 0) = reference.values(other_row, 0);
    for (const auto& [column, other_column] : shared) {
      if (column != row) whole(row, column + 1) = reference.values(other_row, other_column + 1);
    }
  }
  return whole;
}

absl::StatusOr<Matrix> ResolveRequirement(const Requirement& requirement, const FaultTable& best,
                                          const Matrix& whole) {
  const double share = requirement.share.value_or(0);
  RETURN_IF_ERROR(CheckShare(share, "requirement.share"));
  Matrix required = whole.unaryExpr([&](double value) { return ShareOf(share, value); });
  Names columns = best.faults;
  columns.insert(columns.begin(), "healthy");
  if (const size_t most = 100 + best.faults.size() * columns.size();
      requirement.pairs.size() > most)
    return FieldError("requirement.pairs", "has ", requirement.pairs.size(),
                      " entries, but the limit is ", most);
  for (size_t i = 0; i < requirement.pairs.size(); ++i) {
    const Requirement::Pair& pair = requirement.pairs[i];
    const std::string field = Element("requirement.pairs", i);
    RETURN_IF_ERROR(CheckAmount(pair, field));
    ASSIGN_OR_RETURN(const auto rows, Named(best.faults, pair.fault, field + ".fault"));
    ASSIGN_OR_RETURN(const auto against, Named(columns, pair.against, field + ".against"));
    const bool named = !pair.fault.empty() && !pair.against.empty();
    for (Index column = against.first; column < against.second; ++column) {
      for (Index row = rows.first; row < rows.second; ++row) {
        const double value = named || best.values(row, column) > 0 ? pair.value.value_or(0) : 0;
        required(row, column) = pair.share ? ShareOf(*pair.share, whole(row, column)) : value;
      }
    }
  }
  return required;
}

}  // namespace faultline
