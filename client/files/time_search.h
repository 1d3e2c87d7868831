// Finds the columns that hold a log's times.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/column_survey.h"

namespace faultline {

struct TimeSource {
  enum Kind {
    kText,    // A date, a time of day or both, in one column or two.
    kNumber,  // One column.
    kParts,   // Year, month, day, and perhaps hour, minute, second. Or a date, and those from hour.
    kPacked,  // A date, and a number such as 1305 or 130559.
  };
  Kind kind = kText;
  std::vector<int> columns;
  int milliseconds_column = -1;
};

// Takes the column that the options name, or else the likeliest by its contents and name, but never
// one of the `channels`. Nothing if the log has no times.
absl::StatusOr<std::optional<TimeSource>> FindTimeSource(const TableReader& table,
                                                         const ColumnSurvey& survey,
                                                         const std::vector<int>& channels,
                                                         const LogOptions& options);

// Whether a column of numbers holds times, going by its name and how they run.
bool HoldsNumericTimes(const TableReader& table, const ColumnSurvey& survey, int column);

struct Epoch {
  double unit, origin;  // Seconds, and seconds since 1970.
  const char* name;
};
// That under which the numbers are times between 1990 and 2065, or null.
const Epoch* FindEpoch(const ColumnFacts& facts);
// Whether they are like 20240201 or 20240201130507.
bool AreCompactDates(const ColumnFacts& facts);

}  // namespace faultline
