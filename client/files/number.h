// Numbers in text.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace faultline {

// A whole string as a number with a decimal point: "1.5", "+2e-3", "inf". One too large for a
// double is infinite.
std::optional<double> ParseNumber(absl::string_view text);

// The same with this decimal mark, and with the thousands grouped or not: "1.234,5", "1 234,5". A
// negative one may also be "(5)" or "5-".
std::optional<double> ParseNumber(absl::string_view text, char decimal_mark);

// The shortest text that reads back as the same double.
void AppendNumber(double value, std::string& text);

}  // namespace faultline
