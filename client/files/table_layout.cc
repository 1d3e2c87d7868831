#include "client/files/table_layout.h"

#include <algorithm>
#include <set>

#include "absl/strings/match.h"
#include "client/files/column_names.h"
#include "client/files/header_search.h"
#include "client/files/number.h"

namespace faultline {
namespace {

std::optional<TableLayout> FindLabviewLayout(const std::vector<Line>& lines) {
  constexpr absl::string_view kMark = "LabVIEW Measurement";
  if (!absl::StartsWith(lines[0].text, kMark)) return std::nullopt;
  TableLayout layout;
  layout.labview = true;
  std::vector<std::string> cells;
  for (const Line& line : lines) {
    const size_t end = line.text.find_first_of("\t,;");
    if (end == std::string::npos) continue;
    SplitCells(line.text, line.text[end], cells);
    if (cells.size() < 2) continue;
    if (cells[0] == "Decimal_Separator") layout.decimal_mark = cells[1] == "," ? ',' : '.';
    if (cells[0] == "Y_Unit_Label") (layout.units = cells)[0].clear();
    if (cells[0] == "Delta_X") {
      const double period = ParseNumber(cells[1], layout.decimal_mark.value_or('.')).value_or(0);
      if (period > 1e-12 && period < 1e12) layout.period = period;
    }
    if (cells[0] != "X_Value") continue;
    cells.resize(FilledWidth(cells));
    layout.names = cells;
    layout.delimiter = line.text[end];
    layout.header_line = line.number;
    layout.first_line = line.number + 1;
    return layout;
  }
  return std::nullopt;
}

// The line without values that shows the most of the wanted names, and then the most cells.
TableLayout FindByNames(const std::vector<Line>& lines, const std::vector<std::string>& wanted,
                        const LogOptions& options, int64_t last_line) {
  TableLayout layout;
  std::pair<size_t, size_t> best;
  for (const Line& line : lines) {
    if (line.number > last_line) break;
    for (const char delimiter : {'\t', ';', ',', '|', kBlanks}) {
      std::vector<std::string> names =
          SplitNames(line.text, options.delimiter.value_or(delimiter), wanted.size());
      names.resize(FilledWidth(names));
      const std::pair score(CountNames(names, wanted), delimiter == kBlanks ? 0 : names.size());
      if (score <= best) continue;
      best = score;
      layout.delimiter = options.delimiter.value_or(delimiter);
      layout.header_line = line.number;
      layout.first_line = line.number + 1;
      layout.names = std::move(names);
    }
  }
  return layout;
}

}  // namespace

size_t CountNames(const std::vector<std::string>& names, const std::vector<std::string>& wanted) {
  if (wanted.empty()) return 0;
  std::set<std::string> keys;
  for (const std::string& name : names) keys.insert(NameKey(name));
  return std::count_if(wanted.begin(), wanted.end(),
                       [&](const std::string& name) { return keys.contains(NameKey(name)); });
}

TableLayout FindLayout(const std::vector<Line>& lines, const std::vector<std::string>& wanted,
                       const LogOptions& options) {
  if (lines.empty()) return {};
  if (std::optional<TableLayout> labview = FindLabviewLayout(lines)) return *std::move(labview);
  const TableShape shape = FindShape(lines, options);
  if (shape.columns.empty()) return FindByNames(lines, wanted, options, lines.back().number);
  TableLayout layout = SearchHeader(shape, options);
  const size_t found = CountNames(layout.names, wanted);
  if (found == wanted.size() || options.header_line) return layout;
  TableLayout named = FindByNames(lines, wanted, options, layout.first_line - 1);
  if (CountNames(named.names, wanted) <= found) return layout;
  if (named.delimiter != layout.delimiter) return named;
  LogOptions settled = options;
  settled.header_line = named.header_line;
  return SearchHeader(shape, settled);
}

}  // namespace faultline
