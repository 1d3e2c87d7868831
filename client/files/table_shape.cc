#include "client/files/table_shape.h"

#include <algorithm>
#include <array>
#include <map>

#include "absl/strings/match.h"
#include "client/files/column_names.h"

namespace faultline {
namespace {

struct Trial {
  TableShape shape;
  size_t width = 0;
  double score = 0;
};

// "5 2", which a comma cuts out of "1,5 2,5".
bool IsSeveralNumbers(const std::string& cell) {
  if (cell.find_first_of(" \t") == std::string::npos) return false;
  std::vector<std::string> parts;
  SplitCells(cell, kBlanks, parts);
  return std::all_of(parts.begin(), parts.end(),
                     [](const std::string& part) { return KindOf(part) == CellKind::kNumber; });
}

Trial TryDelimiter(const std::vector<Line>& lines, char delimiter) {
  Trial trial;
  trial.shape.delimiter = delimiter;
  std::map<size_t, double> scores;  // By the count of cells.
  for (const Line& line : lines) {
    SplitLine& split = trial.shape.lines.emplace_back();
    split.line = &line;
    split.comment = IsComment(line.text);
    SplitCells(line.text, delimiter, split.cells);
    double values = 0;
    for (const std::string& cell : split.cells) {
      const CellKind kind = split.kinds.emplace_back(KindOf(cell));
      if (IsValue(kind)) ++values;
      if (kind == CellKind::kText && IsSeveralNumbers(cell)) values -= 2;
    }
    // Lines such as "Interval,10" may outnumber the rows of a short log.
    const double weight = split.kinds[0] == CellKind::kText ? 0.1 : 1;
    if (!split.comment) scores[split.cells.size()] += weight * values;
  }
  for (const auto& [width, score] : scores) {
    if (score > 0 && score >= trial.score)
      std::tie(trial.width, trial.score) = std::pair(width, score);
  }
  return trial;
}

// One name above "20,5" and the like.
bool IsOneColumnWithCommas(const Trial& commas) {
  const std::vector<SplitLine>& lines = commas.shape.lines;
  const auto first = std::find_if(lines.begin(), lines.end(),
                                  [](const SplitLine& line) { return IsValue(line.kinds[0]); });
  if (first == lines.begin() || first == lines.end() || first[-1].cells.size() > 1 ||
      first[-1].comment || first[-1].line->number + 1 != first->line->number ||
      absl::StrContains(first[-1].cells[0], ':'))
    return false;
  return std::all_of(first, lines.end(), [](const SplitLine& line) {
    return line.cells.size() == 1 || (!absl::StrContains(line.line->text, '.') &&
                                      KindOf(line.line->text) == CellKind::kNumber);
  });
}

Trial ChooseDelimiter(const std::vector<Line>& lines, const LogOptions& options) {
  if (options.delimiter) return TryDelimiter(lines, *options.delimiter);
  if (const std::string& first = lines[0].text; first.size() == 5 && first.starts_with("sep="))
    return TryDelimiter(lines, first[4]);
  Trial best;
  for (const char delimiter : {'\t', ';', '|', ','}) {
    if (std::none_of(lines.begin(), lines.end(),
                     [&](const Line& line) { return absl::StrContains(line.text, delimiter); }))
      continue;
    Trial trial = TryDelimiter(lines, delimiter);
    if (trial.width < 2 || trial.score <= best.score) continue;
    if (delimiter == ',' && trial.width == 2 &&
        (IsOneColumnWithCommas(trial) ||
         (options.decimal_mark == ',' && !absl::StrContains(lines.back().text, '"'))))
      continue;
    best = std::move(trial);
  }
  // Blanks also part a date from its time, and words from numbers, so they must win by far.
  Trial blanks = TryDelimiter(lines, kBlanks);
  const bool keyed = best.width > 0 && best.shape.lines.back().cells.size() == best.width;
  if (blanks.score <= (keyed && best.shape.delimiter != '\t' ? 30 : 3) * best.score) return best;
  Trial whole = TryDelimiter(lines, kNoDelimiter);
  return blanks.width > 1 && 2.5 * whole.score < blanks.score ? std::move(blanks)
                                                              : std::move(whole);
}

}  // namespace

TableShape FindShape(const std::vector<Line>& lines, const LogOptions& options) {
  Trial trial = ChooseDelimiter(lines, options);
  std::vector<const SplitLine*> rows;
  for (const SplitLine& line : trial.shape.lines) {
    const bool summary = NamesSummary(line.cells[0]) &&
                         std::count(line.kinds.begin(), line.kinds.end(), CellKind::kTime) == 0;
    if (!line.comment && line.cells.size() == trial.width && !summary &&
        std::any_of(line.kinds.begin(), line.kinds.end(), IsValue))
      rows.push_back(&line);
  }
  for (size_t column = 0; column < trial.width && !rows.empty(); ++column) {
    std::array<size_t, static_cast<size_t>(CellKind::kText) + 1> counts{};
    // The earlier lines may be a preamble.
    for (size_t row = rows.size() / 2; row < rows.size(); ++row) {
      const CellKind kind = rows[row]->kinds[column];
      if (kind > CellKind::kExcuse) ++counts[static_cast<size_t>(kind)];
    }
    trial.shape.columns.push_back(
        static_cast<CellKind>(std::max_element(counts.begin(), counts.end()) - counts.begin()));
  }
  return std::move(trial.shape);
}

}  // namespace faultline
