#include "client/files/header_search.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/files/column_names.h"
#include "client/files/number.h"
#include "client/files/text.h"

namespace faultline {
namespace {

using Cells = std::vector<std::string>;

// Names may hold blanks even where blanks part the values, and may be parted otherwise.
Cells SplitBlankNames(absl::string_view text, size_t width) {
  Cells words, joined, spaced, listed;
  SplitCells(text, kBlanks, words);
  if (words.size() == width) return words;
  for (const std::string& word : words) {
    if (!joined.empty() && word.find_first_of("([") == 0) {
      joined.back() += " " + word;
    } else {
      joined.push_back(word);
    }
  }
  const std::string untabbed = absl::StrReplaceAll(text, {{"\t", "  "}});
  for (const absl::string_view name : absl::StrSplit(untabbed, "  ", absl::SkipWhitespace()))
    spaced.emplace_back(Trim(name));
  SplitCells(text, ',', listed);
  for (const size_t count : {width, width - 1}) {
    for (const Cells* names : {&joined, &spaced, &listed}) {
      if (names->size() == count && count > 0) return *names;
    }
  }
  return joined;
}

size_t CountUnits(const Cells& cells) {
  if (NamesUnit(cells[0])) return cells.size();
  return std::count_if(cells.begin(), cells.end(), IsUnit);
}

class HeaderSearch {
 public:
  explicit HeaderSearch(const TableShape& shape) : shape_(shape), width_(shape.columns.size()) {
    for (const SplitLine& line : shape.lines) fits_.push_back(FitOf(line));
    value_columns_ = std::count_if(shape.columns.begin(), shape.columns.end(), IsValue);
  }

  TableLayout Run(const LogOptions& options) {
    TableLayout layout;
    layout.delimiter = shape_.delimiter;
    int first = FirstCleanRow();
    int header = -1;
    if (options.header_line.value_or(0) > 0) {
      while (header + 1 < std::ssize(fits_) && Number(header + 1) <= *options.header_line) ++header;
      first = std::max(first, header + 1);
    } else if (!options.header_line) {
      header = ChooseHeader(first);
      first = std::max(first, header + 1);
    }
    while (first - 1 > header && MayBeRow(first - 1, header)) --first;
    layout.first_line = first < std::ssize(fits_) ? Number(first) : Number(first - 1) + 1;
    layout.labelled = shape_.columns[0] == CellKind::kText &&
                      std::count(shape_.columns.begin(), shape_.columns.end(), CellKind::kTime) > 0;
    size_t filled = 0;
    for (size_t row = first; row < fits_.size(); ++row) {
      const Cells& cells = shape_.lines[row].cells;
      if (cells.size() == width_) filled = std::max(filled, FilledWidth(cells));
    }
    if (header < 0) {
      layout.names.resize(filled);
      return layout;
    }
    layout.header_line = Number(header);
    layout.names = Names(header);
    layout.names.resize(std::max(FilledWidth(layout.names), std::min(layout.names.size(), filled)));
    layout.units = Units(header, first);
    if (filled > 1 && layout.names.size() + 1 == filled && LacksFirstName(layout.names, first)) {
      layout.names.insert(layout.names.begin(), "");
      if (layout.units.size() < filled) layout.units.insert(layout.units.begin(), "");
    }
    // PI DataLink puts each tag above its times, and nothing above its values.
    for (size_t i = 0; i + 1 < std::min(layout.names.size(), width_); ++i) {
      if (shape_.columns[i] == CellKind::kTime && shape_.columns[i + 1] != CellKind::kTime &&
          layout.names[i + 1].empty() && NamesTime(layout.names[i]) == TimeName::kNo)
        std::swap(layout.names[i], layout.names[i + 1]);
    }
    return layout;
  }

 private:
  // Of a line's cells in the columns that hold values.
  struct Fit {
    size_t values = 0, texts = 0;
    bool dated = false;
  };

  Fit FitOf(const SplitLine& line) const {
    Fit fit;
    for (size_t i = 0; i < std::min(width_, line.kinds.size()); ++i) {
      const CellKind usual = shape_.columns[i], kind = line.kinds[i];
      if (!IsValue(usual) || kind <= CellKind::kExcuse) continue;
      const bool fits = kind == usual || (kind == CellKind::kNumber && usual != CellKind::kTime) ||
                        (kind == CellKind::kSwitch && usual == CellKind::kNumber);
      ++(fits ? fit.values : fit.texts);
      fit.dated = fit.dated || (fits && kind == CellKind::kTime && i == 0);
    }
    return fit;
  }

  int64_t Number(int index) const { return shape_.lines[index].line->number; }
  Cells Names(int index) const {
    return SplitNames(shape_.lines[index].line->text, shape_.delimiter, width_);
  }

  bool IsClean(int index) const {
    const SplitLine& line = shape_.lines[index];
    size_t needed = width_;
    while (needed > 1 && shape_.columns[needed - 1] == CellKind::kEmpty) --needed;
    return !line.comment && fits_[index].texts == 0 && fits_[index].values > 0 &&
           line.cells.size() + (shape_.columns[needed - 1] == CellKind::kText ? 1 : 0) >= needed;
  }

  bool NamesEveryColumn(int index) const {
    const Cells& cells = shape_.lines[index].cells;
    return !shape_.lines[index].comment && fits_[index].texts == value_columns_ &&
           FilledWidth(cells) >= std::max<size_t>(width_ - 1, 2) &&
           std::set(cells.begin(), cells.end()).size() + 1 >= cells.size() && cells[0] != cells[1];
  }

  int FirstCleanRow() const {
    const int count = static_cast<int>(fits_.size());
    bool headed = false;
    for (int index = 0; index < count; ++index) {
      headed = headed || NamesEveryColumn(index);
      if (!IsClean(index)) continue;
      // A preamble may have a line that looks like a row.
      bool header_follows = false;
      for (int next = index + 1; next < std::min(index + 4, count - 1); ++next)
        header_follows = header_follows || NamesEveryColumn(next);
      if (headed || !header_follows) return index;
    }
    for (int index = 0; index < count; ++index) {
      if (fits_[index].values > fits_[index].texts) return index;
    }
    return count;
  }

  // How much a line is like a header, if at all.
  std::optional<double> Score(int index, bool nearest) const {
    const SplitLine& line = shape_.lines[index];
    const Cells names = Names(index);
    const size_t filled = FilledWidth(names);
    std::set<std::string> distinct;
    size_t values = 0;
    bool timed = false;
    for (const std::string& name : names) {
      const CellKind kind = KindOf(name);
      if (kind == CellKind::kNumber || kind == CellKind::kTime) ++values;
      if (kind > CellKind::kEmpty && kind != CellKind::kNumber) distinct.insert(name);
      timed = timed || NamesTime(name) == TimeName::kSurely;
    }
    if (distinct.empty() || filled < std::min<size_t>(width_, 2) || fits_[index].dated ||
        2 * values >= filled || (!line.comment && fits_[index].values > fits_[index].texts))
      return std::nullopt;
    // A sentence above a log without a header has another count of words than it has columns.
    const bool loose = line.comment || shape_.delimiter == kBlanks || !nearest;
    if (loose && (filled + 1 < value_columns_ || names[0].ends_with(":") ||
                  (filled > width_ && (line.comment || shape_.delimiter == kBlanks))))
      return std::nullopt;
    if (line.comment && filled < value_columns_ && !timed) return std::nullopt;
    const auto count = [](size_t number) { return static_cast<double>(number); };
    return count(std::min(distinct.size(), width_)) - 0.75 * count(CountUnits(names)) -
           count(values) - 0.5 * count(filled - std::min(filled, width_)) +
           (timed || NamesTag(names[0]) ? 1.2 : 0) - (line.comment ? 1.3 : 0);
  }

  int ChooseHeader(int first) const {
    // Campbell's loggers: the station, then names, units and how each value was processed.
    if (shape_.lines[0].cells[0] == "TOA5" && first > 1) return 1;
    int header = -1;
    double best = 0;
    for (int index = first - 1; index >= 0; --index) {
      const std::optional<double> score = Score(index, index == first - 1);
      if (!score) continue;
      const bool adjacent = header >= 0 && Number(index) + 1 == Number(header);
      // Descriptions go below names.
      const bool wins_tie = adjacent && width_ > 2 && !shape_.lines[index].comment;
      if (header < 0 || *score > best + (adjacent ? 0 : 0.5) || (*score == best && wins_tie))
        std::tie(header, best) = std::pair(index, *score);
    }
    if (header >= 0) return header;
    if (first > 0 && HasNumbersForNames(first - 1)) return first - 1;
    return first + 1 < std::ssize(fits_) && CountsColumns(first) ? first : -1;
  }

  // "time,101,102"
  bool HasNumbersForNames(int index) const {
    const SplitLine& line = shape_.lines[index];
    return FilledWidth(line.cells) >= value_columns_ && line.cells.size() <= width_ + 1 &&
           fits_[index].texts > 0 && !fits_[index].dated && !line.comment &&
           (NamesTime(line.cells[0]) != TimeName::kNo ||
            (!absl::StrContains(line.line->text, '.') && !line.cells[0].ends_with(":")));
  }

  // pandas names columns 0, 1, 2 if nobody else has.
  bool CountsColumns(int index) const {
    const Cells& cells = shape_.lines[index].cells;
    const size_t skipped = cells[0].empty() ? 1 : 0;
    for (size_t i = skipped; i < cells.size(); ++i) {
      if (cells[i] != std::to_string(i - skipped)) return false;
    }
    const Cells& next = shape_.lines[index + 1].cells;
    return cells.size() > 1 &&
           std::all_of(
               next.begin() + 1, next.end(),
               [](const auto& cell) { return cell.find_first_of(".,") != std::string::npos; }) &&
           (skipped > 0 || next[0].find_first_of(".,") != std::string::npos);
  }

  // A row with faults of its own, which is to be read or reported, not passed over.
  bool MayBeRow(int index, int header) const {
    const SplitLine& line = shape_.lines[index];
    const Fit& fit = fits_[index];
    if (header < 0) {
      return !line.comment && line.cells.size() == width_ && line.kinds[0] != CellKind::kText &&
             (fit.values > 0 || fit.texts == 0);
    }
    const std::string& text = line.line->text;
    const bool garbled =
        std::any_of(text.begin(), text.end(), [](char c) { return c >= 0 && c < '\t'; });
    if (line.comment || fit.dated || garbled) return true;
    if (NamesSummary(line.cells[0]) || absl::StrContains(text, "---"))
      return fit.values > 0 && fit.texts == 0;
    if (fit.texts == 0 && fit.values > 0) return true;
    // A hyphen is also the unit of what has none.
    if (CountUnits(line.cells) > 0 ||
        (line.cells[0] == "-" && fit.values == 0 && index == header + 1))
      return false;
    const bool one_word =
        line.cells.size() > 1 && std::set(line.cells.begin(), line.cells.end()).size() == 1;
    return fit.texts == 0 || fit.values > 0 || one_word;
  }

  Cells Units(int header, int first) const {
    Cells units;
    size_t most = 0;
    for (int index = std::max(header - 1, 0); index < first; ++index) {
      if (index == header) continue;
      Cells cells = Names(index);
      const size_t count = CountUnits(cells);
      const bool declared = shape_.lines[0].cells[0] == "TOA5" && index == 2;
      if (!declared && (count <= most || count * (index < header ? 2 : 4) < width_)) continue;
      most = declared ? cells.size() : count;
      units = std::move(cells);
    }
    for (std::string& unit : units)
      unit = SaysEmpty(unit) || NamesUnit(unit) ? "" : WithoutBrackets(unit);
    return units;
  }

  // R gives its row names no name, and blanks part a date from the time under one name.
  bool LacksFirstName(const Cells& names, int first) const {
    if (shape_.columns[0] == CellKind::kTime)
      return shape_.columns[1] == CellKind::kTime || NamesTime(names[0]) == TimeName::kNo;
    if (shape_.columns[1] == CellKind::kTime) return NamesTime(names[0]) != TimeName::kNo;
    if (first + 1 >= std::ssize(fits_) || NamesTime(names[0]) != TimeName::kNo) return false;
    const SplitLine& row = shape_.lines[first];
    return (row.cells[0] == "1" || row.line->text[0] == '"') &&
           ParseNumber(row.cells[0]).value_or(NAN) + 1 ==
               ParseNumber(shape_.lines[first + 1].cells[0]);
  }

  const TableShape& shape_;
  const size_t width_;
  size_t value_columns_ = 0;
  std::vector<Fit> fits_;
};

}  // namespace

std::vector<std::string> SplitNames(absl::string_view text, char delimiter, size_t width) {
  if (IsComment(text)) text.remove_prefix(std::min(text.find_first_not_of("#%/"), text.size()));
  if (delimiter == kBlanks) return SplitBlankNames(text, width);
  Cells names;
  SplitCells(text, delimiter, names);
  // Someone has lined the names up with their columns by eye.
  if (delimiter == '\t' && (FilledWidth(names) > width || names.size() == 1)) {
    if (Cells words = SplitBlankNames(text, width); words.size() == width) return words;
  }
  for (std::string& name : names) {
    if (name.size() > 2 && name.front() == '\'' && name.back() == '\'')
      name = name.substr(1, name.size() - 2);
  }
  // FactoryTalk starts its header with a semicolon.
  if (names[0].size() > 1 && names[0][0] == ';') names[0].erase(0, 1);
  return names;
}

TableLayout SearchHeader(const TableShape& shape, const LogOptions& options) {
  return HeaderSearch(shape).Run(options);
}

}  // namespace faultline
