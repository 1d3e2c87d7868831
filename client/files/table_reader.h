// Splits delimited text into named columns and rows of cells, as a stream.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files/table_layout.h"

namespace faultline {

struct Record {
  int64_t line = 0;
  std::vector<std::string> cells;  // Unquoted and trimmed.
  bool unfinished = false;         // The file ends without ending it.
};

class TableReader {
 public:
  // `wanted` are names that the header is expected to have. With none, the whole of a pipe is
  // waited for; with some, it is taken to be live.
  static absl::StatusOr<TableReader> Open(const std::string& path,
                                          const std::vector<std::string>& wanted,
                                          const LogOptions& options);

  const LineReader& file() const { return *lines_; }
  // "log.csv:12: ", or "log.csv: " for line 0.
  std::string Place(int64_t line = 0) const;
  const TableLayout& layout() const { return layout_; }
  // Each is different. A column without a name is "column3", and a second "flow" is "flow_2".
  const std::vector<std::string>& names() const { return names_; }
  int width() const { return static_cast<int>(names_.size()); }
  // From the row of units, or else the name. May be empty.
  std::string Unit(int column) const;
  // The columns that have a name, in the manner of NameKey. Those that match exactly, if any do.
  std::vector<int> Find(const std::string& name) const;
  // The column that a flag names.
  absl::StatusOr<int> FindForFlag(const std::string& name, absl::string_view flag) const;

  // Why a row is corrupt, or empty.
  std::string CheckWidth(const Record& record) const;
  // Whether it holds totals, means or the like.
  bool IsSummary(const Record& record) const;
  void ExpectTags() { layout_.labelled = true; }
  // Rows that lack this column are corrupt.
  void Require(int column) { fewest_cells_ = std::max<size_t>(fewest_cells_, column + 1); }
  void AllowShortRows() { fewest_cells_ = 1; }

  // Shows the rows that are not corrupt, from the first, until `visit` returns false, the log ends
  // or a live pipe has no more for now. Each has a cell for every column. Returns whether it ended.
  absl::StatusOr<bool> Preview(const std::function<bool(const Record&)>& visit);
  // Whether previews stop short of waiting for a pipe.
  bool live() const { return live_; }
  void WaitForEnd() { live_ = false; }

  // Ends the previews, and goes back to the first row.
  void Start() { Rewind(/*last=*/true); }
  // Passes over blank lines, comments and repeats of the header. Returns false at the end.
  absl::StatusOr<bool> Next(Record& record);
  bool Ready(int milliseconds = 0) { return !unread_.empty() || lines_->Ready(milliseconds); }

 private:
  explicit TableReader(std::unique_ptr<LineReader> lines) : lines_(std::move(lines)) {}
  absl::Status ReadLayout(const std::vector<std::string>& wanted, const LogOptions& options);
  void Describe(const std::vector<Line>& head);
  void Rewind(bool last);
  bool HasStalled(int64_t line);
  absl::StatusOr<bool> NextLine(Line& line);
  absl::Status JoinQuotedLines(Line& line, size_t width);
  bool IsPassedOver(const Line& line);
  absl::StatusOr<bool> IsHeaderAgain(const Record& record) const;

  std::unique_ptr<LineReader> lines_;
  TableLayout layout_;
  std::vector<std::string> names_;
  std::set<std::string> preamble_;  // Logs that were joined have it again.
  size_t fewest_cells_ = 0;

  bool live_ = false;
  double waited_ = 0;         // Seconds.
  int64_t stalled_line_ = 0;  // The last that a live pipe had sent when it was given up on.

  std::deque<Line> unread_;
  bool in_labview_header_ = false;
  bool wrapped_ = false;  // Each line is in quotes as a whole.
  Line line_;
};

}  // namespace faultline
