// Single fields, as the conversions of several messages need them.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "core/model/field_error.h"
#include "core/model/plant_spec.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

inline absl::Status CheckFormat(int format, absl::string_view field = "format") {
  if (format == 0 || format == 1) return absl::OkStatus();
  return FieldError(field, "is ", format, ", but this version of Faultline reads format 1");
}

inline List ToList(const google::protobuf::RepeatedField<double>& values) {
  return {values.begin(), values.end()};
}

inline absl::StatusOr<MatrixSpec> ToMatrix(const v1::Matrix& message, absl::string_view field) {
  const bool flat = !message.flat().empty();
  const bool has_rows = !message.rows().empty();
  if ((message.has_scalar() && (flat || has_rows)) || (flat && has_rows)) {
    return FieldError(field, "must set only one of scalar, flat and rows");
  }
  if (message.has_scalar()) return MatrixSpec(message.scalar());
  if (flat) return MatrixSpec(ToList(message.flat()));
  if (!has_rows) return MatrixSpec();
  Rows rows;
  for (const v1::Matrix::Row& row : message.rows()) rows.push_back(ToList(row.values()));
  return MatrixSpec(std::move(rows));
}

inline void SetRows(const MatrixSpec& spec, v1::Matrix& message) {
  for (const List& row : std::get<Rows>(spec))
    message.add_rows()->mutable_values()->Add(row.begin(), row.end());
}

template <typename Number>
std::optional<Number> IfSet(bool set, Number value) {
  return set ? std::optional(value) : std::nullopt;
}

inline v1::PlantStatus::Warning ToWarning(const Warning& warning) {
  v1::PlantStatus::Warning message;
  message.set_field(warning.field);
  message.set_message(warning.message);
  return message;
}

}  // namespace faultline
