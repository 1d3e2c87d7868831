// A log's times: which columns hold them, and how to read them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/time_search.h"
#include "client/files/value_format.h"

namespace faultline {

class TimeColumn {
 public:
  // Fails if the times cannot be read, or if the whole log does not tell day from month. A
  // `sample_time` helps to tell a spreadsheet's days from seconds.
  static absl::StatusOr<TimeColumn> Detect(TableReader& table, const ColumnSurvey& survey,
                                           TimeSource source, std::optional<double> sample_time,
                                           const LogOptions& options);

  // The same format, in another column.
  TimeColumn MovedTo(int column) const;
  const std::vector<int>& columns() const { return columns_; }
  // For people: "day first", "milliseconds since 1970".
  const std::string& format() const { return format_; }
  // Whether the times count from 1970, and whether they do so in a zone that they do not state.
  bool dated() const { return dated_; }
  bool local() const { return local_; }

  std::string Text(const Record& record) const;
  // In seconds. Rows must be given in the file's order, as a time of day alone wraps at midnight.
  std::optional<double> Read(const Record& record);
  void set_newest_first() { direction_ = -1; }

 private:
  absl::Status DetectOrder(TableReader& table, const Example& example, const LogOptions& options);
  absl::Status DetectUnit(TableReader& table, const ColumnFacts& facts,
                          std::optional<double> sample_time, const LogOptions& options);
  void CountFrom1970(double unit, double origin, const std::string& format);
  std::optional<DateTime> ParseText(const Record& record, DateOrder order) const;
  std::optional<double> ReadParts(const Record& record);
  std::optional<double> ReadText(const Record& record);

  TimeSource::Kind kind_ = TimeSource::kText;
  std::vector<int> columns_;
  int milliseconds_column_ = -1;
  bool packs_seconds_ = false;
  std::string format_;
  bool dated_ = false, local_ = false;

  ValueFormat numbers_;
  double unit_ = 1, origin_ = 0;  // Seconds.
  bool in_days_ = false;          // Which are only good to a millisecond.

  DateOrder order_ = DateOrder::kDayFirst;
  std::optional<double> last_clock_;
  double wrapped_ = 0, direction_ = 1;
};

}  // namespace faultline
