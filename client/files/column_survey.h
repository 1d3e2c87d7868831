// What each column of a log holds, found by reading ahead.
#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/cells.h"
#include "client/files/table_reader.h"

namespace faultline {

struct Example {
  int64_t line = 0;  // 0 if there is none.
  std::string cell;
};

struct ColumnFacts {
  // Cells of each kind.
  int64_t excuses = 0, numbers = 0, switches = 0, measures = 0, times = 0, texts = 0;
  int64_t changes = 0;  // Cells that differ from the one above.
  Example first_text, first_time;

  // Numbers that only a decimal point explains, those that only a comma does, and one such as
  // 1,234.
  int64_t points = 0, commas = 0;
  Example doubtful;

  // Of the numbers.
  bool whole = true;
  bool sexagesimal = true;  // Each could be a time such as 130559.
  double first = 0, last = 0, least = HUGE_VAL, most = -HUGE_VAL;
  int64_t rises = 0, falls = 0, rises_by_one = 0;
  int64_t even_steps = 0;  // Those that are about as large as the one before.

  std::string unit;    // Of the first measure.
  Example other_unit;  // A measure that has another.

  int64_t dates = 0, clocks = 0, zones = 0;  // Times that have these parts.
  // The texts, and small whole numbers, with their counts. Up to kMostWords of them.
  std::unordered_map<std::string, int64_t> words;

  int64_t values() const { return numbers + switches + measures; }
  int64_t filled() const { return values() + excuses + times + texts; }
  // Whether it is a column of numbers or on/off words, though some cells may be text.
  bool holds_values() const;
  bool holds_times() const { return times > values() + texts; }
  bool is_monotonic() const;
  bool is_regular() const;
};

struct ColumnSurvey {
  static constexpr size_t kMostWords = 5000;

  std::vector<ColumnFacts> columns;
  int64_t rows = 0;
  // That of most numbers, or what the options or the file declare.
  std::optional<char> decimal_mark;
};

// Each column is judged by its first few thousand values, however far down they are. If `needed` is
// not empty, the survey ends once those columns' numbers can be read.
absl::StatusOr<ColumnSurvey> SurveyColumns(TableReader& table, const std::vector<int>& needed,
                                           const LogOptions& options);

}  // namespace faultline
