// A log's table with what is known of it, and the work on its rows that every layout shares.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/local_clock.h"
#include "client/files/log_contents.h"
#include "client/files/period.h"
#include "client/files/quality.h"
#include "client/files/time_column.h"

namespace faultline {

// Where a channel's values are, and how many it has had.
struct ChannelSource {
  LogChannel channel;
  int column = 0;
  std::string tag{};  // If not empty, only this tag's rows count.
  ValueFormat format{};
  std::vector<double> sentinels{};
  std::optional<QualityColumn> quality{};
  bool holds = true;  // As for WantedChannel.
  int64_t values = 0, texts = 0, bad = 0;
};

struct LogTable {
  // The next row that is not corrupt, and its number. Returns false at the end.
  absl::StatusOr<bool> NextRecord(Record& record, int64_t& row);
  // The same, but corrupt ones too.
  absl::StatusOr<bool> NextOfAny(Record& record);
  // Reports the row if it has none.
  std::optional<double> ReadTime(const Record& record);
  // NaN for text, which is reported, and for sentinels and values of bad quality.
  double ReadValue(const Record& record, ChannelSource& source);
  // Sets `label_column`, if the options name one.
  absl::Status FindLabels();
  // Adds it to the values, if the log has labels.
  absl::Status ReadLabel(const Record& record, std::vector<double>& values) const;

  void Skip(int64_t line, const std::string& why);
  // Only the first few are passed on.
  void Warn(int64_t line, const std::string& message);
  // Fails if the log's period is not the plant's.
  absl::Status CheckPeriod(const Period& found) const;
  // Sums up what was skipped and missing. Fails if there were no frames.
  absl::Status Finish(int64_t frames);

  TableReader table;
  LogOptions options;
  std::optional<double> sample_time;  // The plant's.
  ColumnSurvey survey{};
  std::optional<TimeColumn> time{};
  LocalClock clock{};
  std::vector<ChannelSource> channels{};
  std::optional<int> label_column{};
  LogDescription description{};
  int64_t rows = 0, warnings = 0;
  // Read to see whether empty rows are the last, and the count of those that are still to be given.
  std::optional<Record> after_empty_rows{};
  int64_t empty_rows = 0;
  // The fewest decimals that the last cells of the rows have had.
  size_t last_decimals = std::string::npos;
};

// Makes a log's rows into frames.
class FrameSource {
 public:
  virtual ~FrameSource() = default;
  virtual absl::StatusOr<bool> Next(LogRow& row) = 0;
  virtual bool Ready() = 0;
  virtual std::optional<double> period() const = 0;
  virtual double progress() const = 0;
};

}  // namespace faultline
