// Reads a plant's log as a stream of frames, in constant memory.
#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/sample_grid.h"
#include "client/files/time_column.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

struct LogRow {
  int64_t row = 0;             // Among the log's data rows, from 0. Corrupt rows count.
  int64_t frame = 0;           // On the plant's sample grid, from 0.
  double time = 0;             // Seconds: the log's own, or else the frame times the sample time.
  std::vector<double> values;  // The plant's inputs, then its outputs. NaN is missing.
};

// The column that a channel is read from and written to.
inline const std::string& ColumnOf(const v1::Channel& channel) {
  return channel.column().empty() ? channel.name() : channel.column();
}

class LogReader {
 public:
  // Finds each channel's column by name; other columns are ignored. Fails with InvalidArgument,
  // giving the line and the fix, if a column is missing or the log is ambiguous.
  static absl::StatusOr<std::unique_ptr<LogReader>> Open(const std::string& path,
                                                         const v1::Plant& plant,
                                                         LogOptions options);

  // Returns false at the end. A corrupt row is reported and leaves a gap; a cell of text is
  // reported and missing. Fails if the log's period is not the plant's, or if no row can be read.
  absl::StatusOr<bool> Next(LogRow& row);
  // Whether a line is there to be read without waiting for a pipe.
  bool Ready() { return !sample_.empty() || table_.Ready(); }

 private:
  struct Column {
    int index = 0;
    int64_t values = 0;
    int64_t texts = 0;
  };

  LogReader(TableReader table, double period, LogOptions options);
  absl::Status MatchColumn(const v1::Channel& channel, absl::string_view role);
  absl::Status ReadSample();
  absl::Status DetectFormats();
  absl::Status RefuseUnits();
  bool IsFiller(const Record& record);
  // Why a row is corrupt, or empty.
  std::string CheckWidth(const Record& record) const;
  absl::StatusOr<bool> Take(const Record& record, LogRow& row);
  absl::StatusOr<double> MendTime(const Record& record, double time);
  absl::Status CheckPeriod();
  absl::Status Finish();
  void Warn(int64_t line, const std::string& message);
  std::string Place(int64_t line) const;

  TableReader table_;
  const double period_;
  const LogOptions options_;
  std::vector<Column> columns_;
  std::deque<Record> sample_;  // The first rows, read ahead to work out the formats.
  size_t fewest_cells_ = 0;
  std::optional<ValueFormat> format_;
  std::optional<TimeColumn> time_;
  SampleGrid grid_;
  bool period_checked_ = false;
  Record record_;
  int64_t rows_ = 0;
  int64_t frames_ = 0;
  int64_t warnings_ = 0;
};

}  // namespace faultline
