// Rounds what is learned, so that a plant file can hold it exactly and briefly.
#pragma once

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"

namespace faultline {

inline double ToDigits(double value, int digits) {
  double rounded = 0;
  return absl::SimpleAtod(absl::StrFormat("%.*e", std::clamp(digits, 1, 17) - 1, value), &rounded)
             ? rounded
             : value;
}

}  // namespace faultline
