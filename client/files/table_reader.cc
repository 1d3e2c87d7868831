#include "client/files/table_reader.h"

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kHeaderSearchLines = 200;
// A quote that is still open after this many lines was a stray one.
constexpr size_t kLongestQuotedLines = 20;

// The text of a cell that starts with a quote, and where the cell ends. npos if it is not closed.
size_t Unquote(absl::string_view text, size_t quote, std::string& cell) {
  cell.clear();
  for (size_t from = quote + 1;; from = quote + 2) {
    quote = text.find('"', from);
    if (quote == absl::string_view::npos) return quote;
    cell.append(text.data() + from, quote - from);
    if (quote + 1 == text.size() || text[quote + 1] != '"') return quote + 1;
    cell += '"';
  }
}

// Returns false if a quote is left open; it is then taken as an ordinary character.
bool Split(absl::string_view text, char delimiter, std::vector<std::string>& cells) {
  bool closed = true;
  size_t count = 0;
  for (size_t start = 0; start <= text.size(); ++count) {
    if (count == cells.size()) cells.emplace_back();
    std::string& cell = cells[count];
    cell.clear();
    if (const size_t first = text.find_first_not_of(' ', start);
        first < text.size() && text[first] == '"') {
      const size_t after = Unquote(text, first, cell);
      closed = closed && after != absl::string_view::npos;
      if (after == absl::string_view::npos) cell.clear();
      if (after != absl::string_view::npos) start = after;
    }
    const size_t end = std::min(text.find(delimiter, start), text.size());
    cell.append(text.data() + start, end - start);
    if (const absl::string_view trimmed = Trim(cell); trimmed.size() < cell.size())
      cell = std::string(trimmed);
    start = end + 1;
  }
  cells.resize(count);
  return closed;
}

// NumPy starts its header with "#", and spreadsheets guard text with an apostrophe.
std::string Key(absl::string_view name) {
  if (!absl::ConsumePrefix(&name, "#")) absl::ConsumePrefix(&name, "'");
  return Fold(name);
}

bool IsComment(absl::string_view line) {
  // Not a spreadsheet's #N/A or #VALUE!.
  return absl::StartsWith(line, "# ") || line == "#";
}

}  // namespace

absl::StatusOr<TableReader> TableReader::Open(const std::string& path,
                                              const std::vector<std::string>& wanted) {
  ASSIGN_OR_RETURN(std::unique_ptr<LineReader> lines, LineReader::Open(path));
  TableReader table(std::move(lines));
  RETURN_IF_ERROR(table.FindHeader(wanted));
  return table;
}

absl::Status TableReader::FindHeader(const std::vector<std::string>& wanted) {
  std::set<std::string> keys;
  for (const std::string& name : wanted) keys.insert(Key(name));
  std::pair<size_t, size_t> best;  // Names found, then cells.
  std::vector<std::string> cells;
  for (Line line; unread_.size() < kHeaderSearchLines && best.first < keys.size();) {
    // A live pipe must not be waited on for ever for a better header.
    if (best.first > 0 && !lines_->Ready(1000)) break;
    ASSIGN_OR_RETURN(const bool more, lines_->Next(line));
    if (!more) break;
    unread_.push_back(line);
    if (Trim(line.text).empty()) continue;
    for (const char delimiter : {'\t', ';', ',', '|'}) {
      Split(line.text, delimiter, cells);
      std::set<std::string> found;
      for (const std::string& cell : cells) {
        if (std::string key = Key(cell); keys.contains(key)) found.insert(std::move(key));
      }
      if (std::pair(found.size(), cells.size()) <= best) continue;
      best = {found.size(), cells.size()};
      header_ = {line.number, cells};
      delimiter_ = delimiter;
    }
  }
  if (header_.cells.empty()) return absl::InvalidArgumentError(absl::StrCat(name(), ": is empty"));
  while (!unread_.empty() && unread_.front().number <= header_.line) unread_.pop_front();
  while (!header_.cells.empty() && header_.cells.back().empty()) header_.cells.pop_back();
  return absl::OkStatus();
}

std::vector<int> TableReader::Find(const std::string& name) const {
  const std::string key = Key(name);
  std::vector<int> alike;
  std::vector<int> exact;
  for (int i = 0; i < std::ssize(header_.cells); ++i) {
    if (header_.cells[i] == Trim(name)) exact.push_back(i);
    if (Key(header_.cells[i]) == key) alike.push_back(i);
  }
  return exact.empty() ? alike : exact;
}

absl::StatusOr<bool> TableReader::NextLine(Line& line) {
  if (unread_.empty()) return lines_->Next(line);
  line = std::move(unread_.front());
  unread_.pop_front();
  return true;
}

absl::StatusOr<bool> TableReader::Next(Record& record) {
  do {
    ASSIGN_OR_RETURN(const bool more, NextLine(line_));
    if (!more) return false;
  } while (IsComment(line_.text) || line_.text.find_first_not_of(' ') == std::string::npos);
  record.line = line_.number;
  if (Split(line_.text, delimiter_, record.cells)) return true;

  // A quoted cell may hold line breaks. But if it would swallow whole rows, the quote was a stray.
  std::vector<Line> taken;
  std::vector<std::string> cells;
  std::string joined = line_.text;
  for (Line line; taken.size() < kLongestQuotedLines;) {
    ASSIGN_OR_RETURN(const bool more, NextLine(line));
    if (!more) break;
    taken.push_back(line);
    Split(line.text, delimiter_, cells);
    if (cells.size() >= std::max<size_t>(header_.cells.size(), 2) &&
        line.text.find('"') == std::string::npos)
      break;
    absl::StrAppend(&joined, "\n", line.text);
    if (!Split(joined, delimiter_, cells)) continue;
    if (cells.size() < header_.cells.size() || cells.size() > header_.cells.size() + 1) break;
    record.cells = std::move(cells);
    return true;
  }
  unread_.insert(unread_.begin(), taken.begin(), taken.end());
  return true;
}

}  // namespace faultline
