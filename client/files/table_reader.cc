#include "client/files/table_reader.h"

#include <algorithm>
#include <chrono>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/files/cells.h"
#include "client/files/column_names.h"
#include "client/files/csv_writer.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kHeadLines = 300;
constexpr size_t kLongestHeadLines = 5000;
constexpr size_t kHeadBytes = size_t{8} << 20U;
// A quote that is still open after this many lines was a stray one.
constexpr size_t kLongestQuotedLines = 20;
// Seconds for which a live pipe is waited on. A pipe that is merely slow earns more with each line.
constexpr double kPipePatience = 0.5;
constexpr double kPatiencePerLine = 1e-3;
constexpr int64_t kMostLiveLines = 2'000'000;

size_t CountRows(const std::vector<Line>& head, const TableLayout& layout) {
  return std::count_if(head.begin(), head.end(), [&](const Line& line) {
    return layout.first_line > 0 && line.number >= layout.first_line;
  });
}

// Whether lines are like "Serial number: 1234" or "# note", so that the table may be yet to come.
bool EndsInPreamble(const std::vector<Line>& head) {
  const std::string& last = head.back().text;
  return IsComment(last) || absl::ascii_isalpha(last[last[0] == '"' ? 1 : 0]);
}

// A spreadsheet that expects another delimiter takes each line for one cell, and saves it in
// quotes.
bool TakeOutOfQuotes(std::string& text) {
  if (text.size() < 3 || text.front() != '"' || text.back() != '"') return false;
  const absl::string_view inner = absl::string_view(text).substr(1, text.size() - 2);
  if (absl::StrContains(absl::StrReplaceAll(inner, {{"\"\"", ""}}), '"') ||
      inner.find_first_of(",;\t") == absl::string_view::npos)
    return false;
  text = absl::StrReplaceAll(inner, {{"\"\"", "\""}});
  return true;
}

const char* OtherFormat(absl::string_view first_line) {
  if (absl::StartsWith(first_line, "{") || absl::StartsWith(first_line, "[{") || first_line == "[")
    return "JSON";
  const bool markup = absl::StartsWith(first_line, "<?xml") ||
                      absl::StartsWithIgnoreCase(first_line, "<!doctype") ||
                      absl::StartsWithIgnoreCase(first_line, "<html");
  return markup ? "XML or HTML" : nullptr;
}

}  // namespace

absl::StatusOr<TableReader> TableReader::Open(const std::string& path,
                                              const std::vector<std::string>& wanted,
                                              const LogOptions& options) {
  ASSIGN_OR_RETURN(std::unique_ptr<LineReader> lines, LineReader::Open(path, options.encoding));
  TableReader table(std::move(lines));
  table.live_ = !wanted.empty() && table.lines_->is_pipe();
  RETURN_IF_ERROR(table.ReadLayout(wanted, options));
  return table;
}

std::string TableReader::Place(int64_t line) const {
  return line > 0 ? absl::StrCat(lines_->name(), ":", line, ": ") : lines_->name() + ": ";
}

bool TableReader::HasStalled(int64_t line) {
  if (!live_) return false;
  if (stalled_line_ > 0) return line >= stalled_line_;
  if (line < kMostLiveLines) {
    if (Ready()) return false;
    const double left = kPipePatience + kPatiencePerLine * static_cast<double>(line) - waited_;
    const auto start = std::chrono::steady_clock::now();
    const bool ready = Ready(static_cast<int>(1000 * std::clamp(left, 0.0, kPipePatience)));
    waited_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (ready) return false;
  }
  stalled_line_ = line;
  return true;
}

absl::Status TableReader::ReadLayout(const std::vector<std::string>& wanted,
                                     const LogOptions& options) {
  std::vector<Line> head;
  size_t bytes = 0;
  for (Line line; head.size() < kLongestHeadLines && bytes < kHeadBytes;) {
    if (head.size() == kHeadLines && !EndsInPreamble(head)) break;
    if (head.size() >= 2 && HasStalled(line.number)) {
      const TableLayout so_far = FindLayout(head, wanted, options);
      const bool named = CountNames(so_far.names, wanted) == wanted.size();
      if (CountRows(head, so_far) >= (named ? 2 : 3 * wanted.size() + 2)) break;
      stalled_line_ = 0;
      waited_ = 0;
    }
    ASSIGN_OR_RETURN(const bool more, NextLine(line));
    if (!more) break;
    if (Trim(line.text).empty()) continue;
    bytes += line.text.size();
    head.push_back(line);
    // A spreadsheet's header may have line breaks in its names.
    if (std::count(line.text.begin(), line.text.end(), '"') % 2 == 1)
      RETURN_IF_ERROR(JoinQuotedLines(head.back(), 0));
  }
  if (const char* format = head.empty() ? nullptr : OtherFormat(head[0].text)) {
    return absl::InvalidArgumentError(
        absl::StrCat(Place(), "is ", format, ", not a table. Export it as CSV"));
  }
  wrapped_ =
      std::all_of(head.begin(), head.end(), [](Line line) { return TakeOutOfQuotes(line.text); });
  for (size_t i = 0; i < head.size() && wrapped_; ++i) TakeOutOfQuotes(head[i].text);
  layout_ = FindLayout(head, wanted, options);
  if (layout_.names.empty()) return absl::InvalidArgumentError(Place() + "is empty");
  Describe(head);
  return absl::OkStatus();
}

void TableReader::Describe(const std::vector<Line>& head) {
  layout_.units.resize(layout_.names.size());
  const std::set<std::string> written(layout_.names.begin(), layout_.names.end());
  std::set<std::string> taken;
  for (const std::string& cell : layout_.names) {
    const std::string stem =
        cell.empty() ? absl::StrCat("column", names_.size() + 1)
                     : absl::StrReplaceAll(WithoutFormulaGuards(cell), {{"\n", " "}, {"\t", " "}});
    std::string name = stem;
    for (int copy = 2; taken.contains(name) || (name != cell && written.contains(name)); ++copy)
      name = absl::StrCat(stem, "_", copy);
    taken.insert(name);
    names_.push_back(name);
  }

  // Some loggers leave out cells at the end of most rows, such as a comment. A row that is shorter
  // than most has lost cells, and nobody can say which.
  std::vector<size_t> widths;
  std::vector<std::string> cells;
  for (const Line& line : head) {
    if (line.number < layout_.first_line) {
      if (std::any_of(line.text.begin(), line.text.end(), absl::ascii_isalpha))
        preamble_.insert(line.text);
    } else if (!IsComment(line.text)) {
      SplitCells(line.text, layout_.delimiter, cells);
      widths.push_back(cells.size());
    }
  }
  std::sort(widths.begin(), widths.end());
  fewest_cells_ = std::min(names_.size(), widths.empty() ? 0 : widths[widths.size() / 2]);
  if (layout_.labview && names_.back() == "Comment")
    fewest_cells_ = std::min(fewest_cells_, names_.size() - 1);
}

std::string TableReader::Unit(int column) const {
  return layout_.units[column].empty() ? UnitInName(names_[column]) : layout_.units[column];
}

std::vector<int> TableReader::Find(const std::string& name) const {
  const auto exact = std::find(names_.begin(), names_.end(), Trim(name));
  if (exact != names_.end()) return {static_cast<int>(exact - names_.begin())};
  const std::string key = NameKey(name);
  std::vector<int> alike;
  for (int i = 0; i < width(); ++i) {
    if (NameKey(names_[i]) == key) alike.push_back(i);
  }
  return alike;
}

absl::StatusOr<int> TableReader::FindForFlag(const std::string& name,
                                             absl::string_view flag) const {
  if (const std::vector<int> found = Find(name); !found.empty()) return found[0];
  return absl::InvalidArgumentError(absl::StrCat(Place(layout_.header_line), "has no column ",
                                                 Quoted(name), ", which ", flag,
                                                 " names. Its columns are: ", QuotedList(names_)));
}

std::string TableReader::CheckWidth(const Record& record) const {
  const size_t filled = FilledWidth(record.cells);
  if (record.cells.size() >= fewest_cells_ && filled <= names_.size()) return "";
  const size_t count = filled > names_.size() ? filled : record.cells.size();
  return absl::StrCat(record.unfinished && count < names_.size() ? "the log is cut off: " : "",
                      "the row has ", count, count == 1 ? " cell" : " cells", ", but ",
                      layout_.header_line > 0 ? "the header has " : "most have ", names_.size());
}

bool TableReader::IsSummary(const Record& record) const {
  return !layout_.labelled && absl::ascii_isalpha(record.cells[0][0]) &&
         NamesSummary(record.cells[0]);
}

void TableReader::Rewind(bool last) {
  lines_->Rewind(last);
  unread_.clear();
  in_labview_header_ = false;
}

absl::StatusOr<bool> TableReader::Preview(const std::function<bool(const Record&)>& visit) {
  Rewind(/*last=*/false);
  for (Record record; record.line == 0 || !HasStalled(line_.number);) {
    ASSIGN_OR_RETURN(const bool more, Next(record));
    if (!more) return true;
    if (!CheckWidth(record).empty() || FilledWidth(record.cells) == 0 || IsSummary(record))
      continue;
    record.cells.resize(names_.size());
    if (!visit(record)) break;
  }
  return false;
}

absl::StatusOr<bool> TableReader::NextLine(Line& line) {
  if (unread_.empty()) return lines_->Next(line);
  line = std::move(unread_.front());
  unread_.pop_front();
  return true;
}

// A quoted cell may hold line breaks. But if it would swallow whole rows, the quote was a stray.
// `width` is 0 while the table's is not known.
absl::Status TableReader::JoinQuotedLines(Line& line, size_t width) {
  const auto delimiters = [](const std::string& text) {
    return std::count_if(text.begin(), text.end(),
                         [](char c) { return c == ',' || c == ';' || c == '\t'; });
  };
  std::vector<Line> taken;
  std::vector<std::string> cells;
  std::string joined = line.text;
  for (Line next; taken.size() < kLongestQuotedLines;) {
    ASSIGN_OR_RETURN(const bool more, NextLine(next));
    if (!more) break;
    taken.push_back(next);
    if (!absl::StrContains(next.text, '"')) {
      SplitCells(next.text, layout_.delimiter, cells);
      if (width == 0 ? delimiters(next.text) > 0 : cells.size() >= std::max<size_t>(width, 2))
        break;
    }
    absl::StrAppend(&joined, "\n", next.text);
    if (width == 0 ? std::count(joined.begin(), joined.end(), '"') % 2 == 1
                   : !SplitCells(joined, layout_.delimiter, cells))
      continue;
    if (width == 0
            ? delimiters(next.text) == delimiters(line.text) && absl::ascii_isdigit(next.text[0])
            : cells.size() < width || cells.size() > width + 1)
      break;
    line.text = std::move(joined);
    return absl::OkStatus();
  }
  unread_.insert(unread_.begin(), taken.begin(), taken.end());
  return absl::OkStatus();
}

bool TableReader::IsPassedOver(const Line& line) {
  const std::string& text = line.text;
  if (line.number < layout_.first_line || text.find_first_not_of(' ') == std::string::npos)
    return true;
  // Each of LabVIEW's segments may have a block of its own.
  if (layout_.labview) {
    const bool ends = text.starts_with("***End_") || text.starts_with("X_Value");
    if (ends || absl::ascii_isalpha(text[0]) || text.starts_with("***Start_")) {
      in_labview_header_ = text.starts_with("***Start_") || (in_labview_header_ && !ends);
      return true;
    }
    if (in_labview_header_ || Trim(text).empty()) return true;
  }
  return !absl::ascii_isdigit(text[0]) && (IsComment(text) || preamble_.contains(text));
}

absl::StatusOr<bool> TableReader::IsHeaderAgain(const Record& record) const {
  const std::vector<std::string>& names = layout_.names;
  const std::string& first = record.cells[0];
  if (layout_.header_line == 0 || first.empty() || absl::ascii_isdigit(first[0]) ||
      first[0] == '-' || record.cells.size() < names.size())
    return false;
  for (size_t i = 0; i < names.size(); ++i) {
    if (std::find(names.begin(), names.end(), record.cells[i]) == names.end()) return false;
  }
  if (std::equal(names.begin(), names.end(), record.cells.begin())) return true;
  if (!std::is_permutation(names.begin(), names.end(), record.cells.begin())) return false;
  return absl::InvalidArgumentError(
      Place(record.line) +
      "the header comes again with its columns in another order. Split the log there");
}

absl::StatusOr<bool> TableReader::Next(Record& record) {
  for (;;) {
    ASSIGN_OR_RETURN(const bool more, NextLine(line_));
    if (!more) return false;
    if (wrapped_) TakeOutOfQuotes(line_.text);
    if (IsPassedOver(line_)) continue;
    record.line = line_.number;
    record.unfinished = line_.unfinished;
    if (!SplitCells(line_.text, layout_.delimiter, record.cells)) {
      RETURN_IF_ERROR(JoinQuotedLines(line_, names_.size()));
      SplitCells(line_.text, layout_.delimiter, record.cells);
    }
    ASSIGN_OR_RETURN(const bool header, IsHeaderAgain(record));
    if (!header) return true;
  }
}

}  // namespace faultline
