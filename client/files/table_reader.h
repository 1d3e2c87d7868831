// Splits delimited text into a header and rows of cells, as a stream.
#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/line_reader.h"

namespace faultline {

struct Record {
  int64_t line = 0;
  std::vector<std::string> cells;  // Unquoted and trimmed.
};

class TableReader {
 public:
  // The header is the line near the top, and the delimiter (tab, semicolon, comma or bar) the one,
  // that show most of the `wanted` names. So titles and other lines above the header do no harm.
  static absl::StatusOr<TableReader> Open(const std::string& path,
                                          const std::vector<std::string>& wanted);

  const std::string& name() const { return lines_->name(); }
  std::string EncodingNote() const { return lines_->EncodingNote(); }
  char delimiter() const { return delimiter_; }
  // Without empty cells at its end.
  const Record& header() const { return header_; }
  // The columns that have a name, in the manner of Fold. Those that match exactly, if any do.
  std::vector<int> Find(const std::string& name) const;

  // Passes over blank lines and comments. Returns false at the end.
  absl::StatusOr<bool> Next(Record& record);
  bool Ready(int milliseconds = 0) { return !unread_.empty() || lines_->Ready(milliseconds); }

 private:
  explicit TableReader(std::unique_ptr<LineReader> lines) : lines_(std::move(lines)) {}
  absl::Status FindHeader(const std::vector<std::string>& wanted);
  absl::StatusOr<bool> NextLine(Line& line);

  std::unique_ptr<LineReader> lines_;
  std::deque<Line> unread_;
  char delimiter_ = ',';
  Record header_;
  Line line_;
};

}  // namespace faultline
