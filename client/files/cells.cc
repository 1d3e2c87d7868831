#include "client/files/cells.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/files/column_names.h"
#include "client/files/date_time.h"
#include "client/files/number.h"
#include "client/files/text.h"

namespace faultline {
namespace {

constexpr size_t kLongestValue = 80;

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

bool IsBlank(char c) { return c == ' ' || c == '\t'; }
bool IsPlain(char c) { return c > ' ' && c < 0x7F; }

size_t EndOfCell(absl::string_view text, size_t at, char delimiter) {
  if (delimiter == kBlanks) {
    const size_t start = at;
    while (at < text.size() && !IsBlank(text[at])) ++at;
    // "1:05 PM" is one cell.
    if (at + 3 <= text.size() && (text[at + 2] == 'M' || text[at + 2] == 'm') &&
        IsOneOf(text.substr(at, 3), {" am", " pm"}) &&
        (at + 3 == text.size() || IsBlank(text[at + 3])) &&
        absl::StrContains(text.substr(start, at - start), ':'))
      at += 3;
  } else {
    while (at < text.size() && text[at] != delimiter) ++at;
  }
  return at;
}

bool IsSpreadsheetError(absl::string_view cell) {
  if (cell.size() < 3 || cell[0] != '#') return false;
  return absl::StartsWith(cell, "#####") || cell.back() == '!' || cell.back() == '?' ||
         IsOneOf(cell, {"#n/a", "#nv", "#n/d", "#n/b"});
}

bool IsExcuse(absl::string_view cell) {
  return IsSpreadsheetError(cell) || absl::StartsWith(cell, "[-1") ||
         absl::StartsWithIgnoreCase(cell, "bad ") || absl::StartsWithIgnoreCase(cell, "bad_") ||
         IsOneOf(cell, {"bad",         "no data",     "nodata",       "i/o timeout", "shutdown",
                        "comm fail",   "calc failed", "scan off",     "intf shut",   "pt created",
                        "not connect", "configure",   "over range",   "under range", "out of serv",
                        "no sample",   "no result",   "arc off-line", "unit down",   "failed",
                        "invalid",     "missing",     "offline",      "err",         "+over",
                        "-over",       "burnout",     "undefined"});
}

bool IsNumber(absl::string_view cell) { return ParseNumber(cell, '.') || ParseNumber(cell, ','); }

}  // namespace

bool SplitCells(absl::string_view text, char delimiter, std::vector<std::string>& cells) {
  if (delimiter == kBlanks) text = Trim(text);
  bool closed = true;
  size_t count = 0;
  for (size_t start = 0; start <= text.size(); ++count) {
    if (count == cells.size()) cells.emplace_back();
    std::string& cell = cells[count];
    while (start < text.size() &&
           (delimiter == kBlanks ? IsBlank(text[start]) : text[start] == ' '))
      ++start;
    cell.clear();
    if (start < text.size() && text[start] == '"') {
      const size_t after = Unquote(text, start, cell);
      closed = closed && after != absl::string_view::npos;
      if (after == absl::string_view::npos) cell.clear();
      if (after != absl::string_view::npos) start = after;
    }
    const size_t end = EndOfCell(text, start, delimiter);
    cell.append(text.data() + start, end - start);
    if (!cell.empty() && !(IsPlain(cell.front()) && IsPlain(cell.back())))
      cell = std::string(Trim(cell));
    start = end + 1;
  }
  cells.resize(count);
  return closed;
}

size_t FilledWidth(const std::vector<std::string>& cells) {
  size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

bool IsComment(absl::string_view line) {
  if (line.empty() || absl::ascii_isalnum(line[0])) return false;
  if (line[0] == '#') {
    // Not #N/A, nor a date in Access's manner: #2024-02-01#.
    const absl::string_view cell = line.substr(0, line.find_first_of(",;\t|"));
    return !IsSpreadsheetError(cell) && !(cell.back() == '#' && ParseDateTime(cell));
  }
  return absl::StartsWith(line, "% ") || absl::StartsWith(line, "// ") ||
         absl::StartsWith(line, "```");
}

bool SaysEmpty(absl::string_view cell) {
  return cell.find_first_not_of("-?*.") == absl::string_view::npos ||
         IsOneOf(cell, {"na", "n/a", "#n/a", "n.a.", "<na>", "nat", "null", "(null)", "none", "nil",
                        "\\n", "–", "—"});
}

std::optional<double> ParseSwitch(absl::string_view cell) {
  if (IsOneOf(cell, {"true", "on", "yes", "open", "opened", "running", "run", "active", "enabled",
                     "wahr", "ein", "ja", "vrai", "verdadero", "vero"}))
    return 1;
  if (IsOneOf(cell, {"false", "off", "no", "closed", "close", "stopped", "stop", "inactive",
                     "disabled", "falsch", "aus", "nein", "faux", "falso"}))
    return 0;
  return std::nullopt;
}

absl::string_view UnitOfMeasure(absl::string_view cell) {
  const size_t end = cell.find_first_not_of("0123456789+-., ");
  if (end == 0 || end == absl::string_view::npos) return {};
  const absl::string_view unit = Trim(cell.substr(end));
  return IsUnit(unit) && IsNumber(Trim(cell.substr(0, end))) ? unit : absl::string_view();
}

CellKind KindOf(absl::string_view cell) {
  if (const std::optional<double> plain = ParseNumber(cell))
    return std::isnan(*plain) ? CellKind::kEmpty : CellKind::kNumber;
  if (SaysEmpty(cell)) return CellKind::kEmpty;
  if (IsExcuse(cell)) return CellKind::kExcuse;
  if (cell.size() > kLongestValue) return CellKind::kText;
  if (ParseSwitch(cell)) return CellKind::kSwitch;
  if (IsNumber(cell)) return CellKind::kNumber;
  if (ParseDateTime(cell)) return CellKind::kTime;
  return UnitOfMeasure(cell).empty() ? CellKind::kText : CellKind::kMeasure;
}

}  // namespace faultline
