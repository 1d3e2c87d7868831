// What the name of a log's column says about it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace faultline {

// Folded, and without the marks that files put before names: NumPy's "#" and a spreadsheet's "'".
std::string NameKey(absl::string_view name);

// Folded. "TimeStamp (ms)" has time, stamp and ms.
std::vector<std::string> NameWords(absl::string_view name);
// Its words, run together.
std::string Squashed(absl::string_view name);

// What stands in brackets at its end, if that may be a unit.
std::string UnitInName(absl::string_view name);
// Whether it is a common unit, or anything in brackets.
bool IsUnit(absl::string_view text);
std::string WithoutBrackets(absl::string_view text);
// The seconds in "ms", "hours" and the like.
std::optional<double> SecondsIn(absl::string_view unit);

enum class TimeName {
  kNo,
  kPerhaps,  // "t", "hours", "cycle time"
  kSurely,   // "Time (ms)", "date_time"
};
TimeName NamesTime(absl::string_view name);
bool NamesDate(absl::string_view name);
bool NamesIndex(absl::string_view name);
bool NamesTag(absl::string_view name);
bool NamesValue(absl::string_view name);
bool NamesQuality(absl::string_view name);
bool NamesUnit(absl::string_view name);
// WinCC's "$RT_OFF$" and the like, or no tag at all.
bool IsStatusTag(absl::string_view tag);
// "Total", "Average", "Min" and the like, at the start of a row that holds no measurements.
bool NamesSummary(absl::string_view name);

}  // namespace faultline
