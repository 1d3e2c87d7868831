// A log's times: which column holds them, and how to read it.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/value_format.h"

namespace faultline {

class TimeColumn {
 public:
  // Takes the column that the options name; or one called "time" or the like, with a "date" column
  // if there is one; or the first that holds dates. Never one of the `channels`. Returns nothing if
  // the log has no times, and fails if they cannot be read or their day and month told apart.
  static absl::StatusOr<std::optional<TimeColumn>> Find(const TableReader& table,
                                                        const std::deque<Record>& sample,
                                                        const std::vector<int>& channels,
                                                        const LogOptions& options);

  int column() const { return column_; }
  // Whether the times are plain numbers, and so share the log's decimal mark.
  bool numeric() const { return numeric_; }
  std::string Text(const Record& record) const;
  // In seconds. Rows must be given in order, as a time of day alone wraps at midnight.
  std::optional<double> Read(const Record& record, ValueFormat& format);

 private:
  absl::Status DetectFormat(const TableReader& table, const std::deque<Record>& sample,
                            const LogOptions& options);

  int column_ = -1;
  int date_column_ = -1;
  bool numeric_ = false;
  double unit_ = 1;  // Seconds per unit of a numeric time.
  DateOrder order_ = DateOrder::kDayFirst;
  double last_time_of_day_ = 0;
  double days_ = 0;
};

}  // namespace faultline
