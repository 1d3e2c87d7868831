// Checks on the detectors' options. Each fails with InvalidArgument, naming the field.
#pragma once

#include <optional>

#include "core/model/field_error.h"

namespace faultline {

inline absl::Status CheckFrames(int frames, absl::string_view field, int least, int most) {
  if (frames >= least && frames <= most) return absl::OkStatus();
  return FieldError(field, "is ", frames, ", but must be from ", least, " to ", most, " frames");
}

// Passes if there is no value.
inline absl::Status CheckPositive(std::optional<double> value, absl::string_view field) {
  if (!value || (*value > 0 && *value < 1e50)) return absl::OkStatus();
  return FieldError(field, "is ", *value, ", but must be a positive number");
}

}  // namespace faultline
