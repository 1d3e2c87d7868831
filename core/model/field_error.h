// Errors and warnings about one field of a plant or scenario. The text starts with the field's
// path, as in "faults[2].sensor: ...", which lets a reader of files add the line.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "status/count.h"

namespace faultline {

template <typename... Parts>
absl::Status FieldError(absl::string_view field, const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(field, ": ", parts...));
}

// "field[index]"
inline std::string Element(absl::string_view field, size_t index) {
  return absl::StrCat(field, "[", index, "]");
}

// Something weak, but not wrong.
struct Warning {
  std::string field;
  std::string message;
};
using Warnings = std::vector<Warning>;

}  // namespace faultline
