// A number of things, in words.
#pragma once

#include <string>

#include "absl/strings/str_cat.h"

namespace faultline {

// "1 state", "2 states"
inline std::string Count(int64_t count, absl::string_view noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

}  // namespace faultline
