#include "client/files/quality.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/files/column_names.h"
#include "client/files/number.h"
#include "client/files/text.h"

namespace faultline {
namespace {

bool SaysGood(absl::string_view cell) {
  return absl::StartsWithIgnoreCase(cell, "good") || IsOneOf(cell, {"ok", "valid", "gut"});
}

bool SaysBad(const std::string& cell) {
  if (SaysGood(cell)) return false;
  const std::string lower = absl::AsciiStrToLower(cell);
  const auto marks = {"bad",   "uncertain", "questionable", "invalid", "err",      "fail",
                      "stale", "doubtful",  "suspect",      "not ",    "schlecht", "timeout"};
  return std::any_of(marks.begin(), marks.end(),
                     [&](const char* mark) { return absl::StrContains(lower, mark); }) ||
         IsOneOf(cell, {"false", "no", "nok", "e", "u"}) || KindOf(cell) == CellKind::kExcuse;
}

}  // namespace

QualityColumn::QualityColumn(int column, const std::string& name, const ColumnFacts& facts)
    : column_(column), opc_(facts.words.contains("192") || facts.words.contains("128")) {
  if (IsOneOf(Squashed(name), {"validity", "valid", "isvalid", "good", "isgood"})) {
    good_ = 1;
    return;
  }
  std::pair<int64_t, double> commonest;
  for (const auto& [word, count] : facts.words) {
    if (const std::optional<double> code = ParseNumber(word))
      commonest = std::max(commonest, {count, -*code});
  }
  good_ = opc_ ? 192 : commonest.first > 0 ? -commonest.second : facts.last;
  opc_ = opc_ || good_ == 192;
}

bool QualityColumn::IsPlain(const std::string& name, const ColumnFacts& facts) {
  if (!NamesQuality(name)) return false;
  int64_t marks = 0;
  for (const auto& [word, count] : facts.words) {
    if (SaysGood(word) || word == "192" || absl::StartsWithIgnoreCase(word, "bad")) marks += count;
  }
  return 2 * marks > facts.filled();
}

bool QualityColumn::IsGood(const Record& record) const {
  if (column_ >= std::ssize(record.cells) || record.cells[column_].empty()) return true;
  const std::string& cell = record.cells[column_];
  const std::optional<double> code = ParseNumber(cell);
  if (!code) return !SaysBad(cell);
  return *code == 192 || (opc_ ? *code >= 128 && *code < 256 : *code == good_);
}

}  // namespace faultline
