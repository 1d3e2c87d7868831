// What a reader of logs gives back.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace faultline {

struct LogRow {
  // Among the log's data rows, from 0, in the file's order. Corrupt rows count. Where several make
  // a frame, the first of them.
  int64_t row = 0;
  int64_t frame = 0;           // On the sample grid, from 0.
  double time = 0;             // Seconds: the log's own, or else the frame times the sample time.
  std::vector<double> values;  // In the order of the reader's channels. NaN is missing.
};

struct LogChannel {
  std::string name, unit;
};

// How a log was understood. The counts are of what has been read so far.
struct LogDescription {
  struct OtherColumn {
    std::string name, reason;
  };

  std::string encoding;
  char delimiter = ',';
  std::optional<char> decimal_mark;
  int64_t header_line = 0;  // 0 if there is none.

  std::vector<std::string> time_columns;
  std::string time_format;
  bool dated = false;  // Times count from 1970.
  bool newest_first = false;

  std::string tag_column;  // Empty unless each row has one tag's values.
  // Those that are neither channels nor the time. Only OpenAll lists them.
  std::vector<OtherColumn> other_columns;
  std::vector<int64_t> held;  // For each channel, the frames that repeat an earlier value.

  int64_t skipped_rows = 0;            // Corrupt ones.
  std::vector<int64_t> skipped_lines;  // The first of those.
  int64_t status_rows = 0;
};

}  // namespace faultline
