// The cells of a line of delimited text, and what each holds.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace faultline {

// Delimiters that are not one character.
inline constexpr char kBlanks = ' ';
inline constexpr char kNoDelimiter = '\n';

// Into unquoted, trimmed cells. Returns false if a quote is left open; it is then taken as an
// ordinary character.
bool SplitCells(absl::string_view text, char delimiter, std::vector<std::string>& cells);

// The count of cells without the empty ones at the end.
size_t FilledWidth(const std::vector<std::string>& cells);

bool IsComment(absl::string_view line);

enum class CellKind {
  kEmpty,    // Or it says so: "NaN", "null".
  kExcuse,   // Why there is no value: "Bad Data", "#DIV/0!".
  kNumber,   // With either decimal mark.
  kSwitch,   // "on", "false"
  kMeasure,  // A number and its unit: "12.5 bar".
  kTime,
  kText,
};
CellKind KindOf(absl::string_view cell);

bool SaysEmpty(absl::string_view cell);
// 1 or 0.
std::optional<double> ParseSwitch(absl::string_view cell);
// "bar" for "12.5 bar"; otherwise empty.
absl::string_view UnitOfMeasure(absl::string_view cell);

}  // namespace faultline
