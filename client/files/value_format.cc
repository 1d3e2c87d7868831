#include "client/files/value_format.h"

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/files/number.h"
#include "client/files/text.h"

namespace faultline {
namespace {

bool IsOneOf(const std::string& cell, std::initializer_list<absl::string_view> words) {
  return std::any_of(words.begin(), words.end(),
                     [&](absl::string_view word) { return absl::EqualsIgnoreCase(cell, word); });
}

}  // namespace

absl::StatusOr<ValueFormat> ValueFormat::Detect(const TableReader& table,
                                                const std::deque<Record>& sample,
                                                const std::vector<int>& columns,
                                                const LogOptions& options) {
  if (options.decimal_mark) return ValueFormat(options.decimal_mark);
  int points = 0;
  int commas = 0;
  std::optional<std::pair<int64_t, std::string>> doubtful;
  for (const Record& record : sample) {
    for (const int column : columns) {
      if (column >= std::ssize(record.cells)) continue;
      const std::string& cell = record.cells[column];
      const std::optional<double> with_point = ParseNumber(cell, '.');
      const std::optional<double> with_comma = ParseNumber(cell, ',');
      points += with_point && !with_comma ? 1 : 0;
      commas += with_comma && !with_point ? 1 : 0;
      if (with_point && with_comma && *with_point != *with_comma && !std::isnan(*with_point) &&
          !doubtful) {
        doubtful = {record.line, cell};
      }
    }
  }
  if (points + commas > 0) return ValueFormat(commas > points ? ',' : '.');
  if (!doubtful) return ValueFormat(std::nullopt);
  // Where commas part the cells, 1.234 is no grouped number; where semicolons do, 1,234 is none.
  const bool has_comma = absl::StrContains(doubtful->second, ',');
  if (has_comma == (table.delimiter() == ';')) return ValueFormat(has_comma ? ',' : '.');
  return absl::InvalidArgumentError(absl::StrCat(
      table.name(), ":", doubtful->first, ": ", Quoted(doubtful->second),
      " could be a decimal or have its thousands grouped. Say which mark is the decimal one "
      "with --decimal point or --decimal comma"));
}

std::optional<double> ValueFormat::Parse(const std::string& cell) {
  if (decimal_mark_) {
    if (const std::optional<double> value = ParseNumber(cell, *decimal_mark_)) return value;
  } else if (const std::optional<double> plain = ParseNumber(cell)) {
    if (absl::StrContains(cell, '.')) decimal_mark_ = '.';
    return plain;
  } else {
    const std::optional<double> with_point = ParseNumber(cell, '.');
    const std::optional<double> with_comma = ParseNumber(cell, ',');
    if (with_point.has_value() != with_comma.has_value()) decimal_mark_ = with_point ? '.' : ',';
    if (decimal_mark_ || (with_point && with_point == with_comma))
      return with_point ? with_point : with_comma;
  }
  if (IsOneOf(cell, {"", "na", "n/a", "#n/a", "null", "none", "-"})) return std::nan("");
  if (IsOneOf(cell, {"true", "on"})) return 1;
  if (IsOneOf(cell, {"false", "off"})) return 0;
  return std::nullopt;
}

}  // namespace faultline
