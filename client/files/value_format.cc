#include "client/files/value_format.h"

#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "client/files/number.h"
#include "client/files/text.h"

namespace faultline {
namespace {

// Where commas part the cells, 1.234 is no grouped number; where semicolons do, 1,234 is none.
std::optional<char> CustomaryMark(absl::string_view doubtful, char delimiter) {
  const bool has_comma = absl::StrContains(doubtful, ',');
  if (has_comma != (delimiter == ';')) return std::nullopt;
  return has_comma ? ',' : '.';
}

}  // namespace

absl::StatusOr<ValueFormat> ValueFormat::Detect(const TableReader& table,
                                                const ColumnSurvey& survey, int column,
                                                const LogOptions& options) {
  const ColumnFacts& facts = survey.columns[column];
  ValueFormat format;
  format.delimiter_ = table.layout().delimiter;
  format.switches_ = facts.switches > facts.numbers || (facts.whole && facts.most <= 1);
  if (2 * facts.measures > facts.numbers || facts.unit == table.Unit(column)) {
    if (facts.other_unit.line > 0) {
      return absl::InvalidArgumentError(
          absl::StrCat(table.Place(facts.other_unit.line), "the column ",
                       Quoted(table.names()[column]), " holds ", Quoted(facts.other_unit.cell),
                       " below values in ", Quoted(facts.unit), ". Use one unit"));
    }
    format.unit_ = facts.unit;
  }
  format.decimal_mark_ = survey.decimal_mark;
  // Columns that were put together from several sources each keep their own mark.
  if (!options.decimal_mark && facts.points != facts.commas)
    format.decimal_mark_ = facts.commas > facts.points ? ',' : '.';
  if (format.decimal_mark_ || facts.doubtful.line == 0) return format;
  format.decimal_mark_ = CustomaryMark(facts.doubtful.cell, format.delimiter_);
  if (format.decimal_mark_) return format;
  return absl::InvalidArgumentError(absl::StrCat(
      table.Place(facts.doubtful.line), Quoted(facts.doubtful.cell),
      " could be a decimal or have its thousands grouped. Say which mark is the decimal one "
      "with --decimal point or --decimal comma"));
}

std::optional<double> ValueFormat::ParseDigits(absl::string_view text) {
  if (decimal_mark_) return ParseNumber(text, *decimal_mark_);
  const std::optional<double> point = ParseNumber(text, '.');
  const std::optional<double> comma = ParseNumber(text, ',');
  if (point == comma || std::isnan(point.value_or(0))) return point;
  decimal_mark_ = point && comma ? CustomaryMark(text, delimiter_) : point ? '.' : ',';
  if (!decimal_mark_) return std::nullopt;
  return decimal_mark_ == '.' ? point : comma;
}

std::optional<double> ValueFormat::Parse(const std::string& cell) {
  absl::string_view digits = cell;
  if (!unit_.empty() && absl::ConsumeSuffix(&digits, unit_)) digits = Trim(digits);
  if (const std::optional<double> value = ParseDigits(digits)) return value;
  if (SaysEmpty(cell)) return std::nan("");
  return switches_ ? ParseSwitch(cell) : std::nullopt;
}

}  // namespace faultline
