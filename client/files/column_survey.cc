#include "client/files/column_survey.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "client/files/number.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int64_t kEnoughValues = 2000;

class ColumnSurveyor {
 public:
  ColumnFacts& facts() { return facts_; }
  bool has_seen_enough() const { return facts_.values() + facts_.times >= kEnoughValues; }

  void Add(const std::string& cell, int64_t line) {
    if (cell.empty()) return;
    if (cell != above_) {
      facts_.changes += above_.empty() ? 0 : 1;
      above_ = cell;
      kind_ = KindOf(cell);
    }
    switch (kind_) {
      case CellKind::kEmpty:
        return;
      case CellKind::kExcuse:
        ++facts_.excuses;
        return AddWord(cell);
      case CellKind::kNumber:
        ++facts_.numbers;
        if (cell.size() <= 5 && !absl::StrContains(cell, '.')) AddWord(cell);
        return AddNumber(cell, line);
      case CellKind::kSwitch:
        ++facts_.switches;
        return AddWord(cell);
      case CellKind::kMeasure:
        return AddMeasure(cell, line);
      case CellKind::kTime:
        return AddTime(cell, line);
      case CellKind::kText:
        if (facts_.texts++ == 0) facts_.first_text = {line, cell};
        return AddWord(cell);
    }
  }

 private:
  void AddWord(const std::string& cell) {
    const size_t most = kind_ == CellKind::kNumber ? 64 : ColumnSurvey::kMostWords;
    if (facts_.words.size() < most || facts_.words.contains(cell)) ++facts_.words[cell];
  }

  void AddMeasure(const std::string& cell, int64_t line) {
    const absl::string_view unit = UnitOfMeasure(cell);
    if (facts_.measures++ == 0) facts_.unit = std::string(unit);
    if (unit != facts_.unit && facts_.other_unit.line == 0) facts_.other_unit = {line, cell};
    AddNumber(Trim(absl::string_view(cell).substr(0, cell.size() - unit.size())), line);
  }

  void AddNumber(absl::string_view text, int64_t line) {
    const std::optional<double> point = ParseNumber(text, '.');
    // Once a mark is well proven, the slow attempt at the other is spared.
    const std::optional<double> comma =
        point && facts_.points > 100 ? std::nullopt : ParseNumber(text, ',');
    facts_.points += point && !comma ? 1 : 0;
    facts_.commas += comma && !point ? 1 : 0;
    if (point && comma && *point != *comma && facts_.doubtful.line == 0)
      facts_.doubtful = {line, std::string(text)};
    const bool as_comma = comma && (!point || absl::StrContains(text, ','));
    const double value = as_comma ? *comma : point.value_or(0);
    if (facts_.least > facts_.most) {
      facts_.first = value;
    } else {
      const double step = value - facts_.last;
      facts_.rises += step > 0 ? 1 : 0;
      facts_.falls += step < 0 ? 1 : 0;
      facts_.rises_by_one += step == 1 ? 1 : 0;
      facts_.even_steps += std::abs(step - step_) < 0.2 * std::abs(step) ? 1 : 0;
      step_ = step;
    }
    facts_.last = value;
    facts_.whole = facts_.whole && value == std::floor(value);
    facts_.sexagesimal =
        facts_.sexagesimal && std::fmod(value, 100) < 60 && std::fmod(value, 1e4) < 6000;
    facts_.least = std::min(facts_.least, value);
    facts_.most = std::max(facts_.most, value);
  }

  void AddTime(const std::string& cell, int64_t line) {
    if (facts_.times++ == 0) facts_.first_time = {line, cell};
    const DateTime time = ParseDateTime(cell).value_or(DateTime());
    facts_.dates += time.has_date ? 1 : 0;
    // A spreadsheet may show every date with a time of 0:00.
    const bool midnight = time.has_date && std::fmod(time.seconds, kSecondsPerDay) == 0;
    facts_.clocks += time.has_clock && !midnight ? 1 : 0;
    facts_.zones += time.has_zone ? 1 : 0;
  }

  ColumnFacts facts_;
  std::string above_;
  CellKind kind_ = CellKind::kEmpty;
  double step_ = 0;
};

}  // namespace

bool ColumnFacts::holds_values() const {
  if (values() == 0 || times > values()) return false;
  if (numbers + measures == 0) return switches > texts;
  // A historian repeats a few words for as long as a sensor is away. Remarks are varied.
  const auto phrases = std::count_if(words.begin(), words.end(), [](const auto& word) {
    return KindOf(word.first) == CellKind::kText;
  });
  return values() >= texts || (phrases <= 3 && (values() >= 20 || !whole));
}

bool ColumnFacts::is_monotonic() const {
  return rises + falls > 0 && 20 * std::min(rises, falls) <= std::max(rises, falls);
}

bool ColumnFacts::is_regular() const {
  return is_monotonic() && numbers >= 3 && 10 * even_steps >= 7 * (numbers - 2);
}

absl::StatusOr<ColumnSurvey> SurveyColumns(TableReader& table, const std::vector<int>& needed,
                                           const LogOptions& options) {
  ColumnSurvey survey;
  survey.decimal_mark = options.decimal_mark ? options.decimal_mark : table.layout().decimal_mark;
  std::vector<ColumnSurveyor> surveyors(table.width());
  // Times such as 10.03.2024 and version numbers are no evidence.
  const auto balance = [&] {
    std::pair<int64_t, int64_t> marks;
    for (ColumnSurveyor& surveyor : surveyors) {
      if (surveyor.facts().values() < surveyor.facts().texts) continue;
      marks.first += surveyor.facts().points;
      marks.second += surveyor.facts().commas;
    }
    return marks;
  };
  bool marked = survey.decimal_mark.has_value();
  const auto is_done = [&] {
    marked = marked || balance() != std::pair<int64_t, int64_t>();
    if (needed.empty()) {
      return marked && std::all_of(surveyors.begin(), surveyors.end(),
                                   [](const ColumnSurveyor& one) { return one.has_seen_enough(); });
    }
    return marked || (table.live() && std::all_of(needed.begin(), needed.end(), [&](int column) {
                        return surveyors[column].facts().doubtful.line == 0;
                      }));
  };
  RETURN_IF_ERROR(table
                      .Preview([&](const Record& record) {
                        for (size_t i = 0; i < surveyors.size(); ++i) {
                          const bool settled = surveyors[i].has_seen_enough() &&
                                               (marked || surveyors[i].facts().times > 0);
                          if (!settled) surveyors[i].Add(record.cells[i], record.line);
                        }
                        return ++survey.rows % kEnoughValues != 0 || !is_done();
                      })
                      .status());
  if (const auto [points, commas] = balance(); !survey.decimal_mark && points + commas > 0)
    survey.decimal_mark = commas > points ? ',' : '.';
  for (ColumnSurveyor& surveyor : surveyors) survey.columns.push_back(std::move(surveyor.facts()));
  return survey;
}

}  // namespace faultline
