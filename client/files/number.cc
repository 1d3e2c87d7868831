#include "client/files/number.h"

#include <algorithm>
#include <charconv>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "client/files/text.h"
#include "fast_float/fast_float.h"

namespace faultline {
namespace {

// Takes the separators out of the whole part, if they stand between groups of three digits.
bool Ungroup(std::string& text, char separator, char decimal_mark) {
  const size_t first = text.find_first_not_of("+-");
  const size_t end = std::min(text.find(decimal_mark), text.size());
  const size_t group = text.find(separator);
  if (group == std::string::npos) return true;
  if (group == first || group > end || group - first > 3 || text[first] == '0' ||
      (end - group) % 4 != 0)
    return false;
  for (size_t i = group; i < text.size(); ++i) {
    const bool between_groups = i < end && (i - group) % 4 == 0;
    if (between_groups != (text[i] == separator)) return false;
    if (i < end && !between_groups && !absl::ascii_isdigit(text[i])) return false;
  }
  std::erase(text, separator);
  return true;
}

// The usual case of a decimal comma, without allocating.
std::optional<double> ParseWithComma(absl::string_view text) {
  char digits[40];
  if (text.size() > sizeof digits || absl::StrContains(text, '.')) return std::nullopt;
  std::replace_copy(text.begin(), text.end(), digits, ',', '.');
  return ParseNumber({digits, text.size()});
}

}  // namespace

std::optional<double> ParseNumber(absl::string_view text) {
  const bool typeset_minus = absl::ConsumePrefix(&text, "\xE2\x88\x92");
  if ((typeset_minus || absl::ConsumePrefix(&text, "+")) && absl::StartsWith(text, "-"))
    return std::nullopt;
  double value = 0;
  const auto [end, error] = fast_float::from_chars(text.begin(), text.end(), value);
  if (error == std::errc::invalid_argument || end != text.end()) return std::nullopt;
  return typeset_minus ? -value : value;
}

std::optional<double> ParseNumber(absl::string_view text, char decimal_mark) {
  if (decimal_mark == '.' || text.find('.') == absl::string_view::npos) {
    if (const std::optional<double> plain = ParseNumber(text)) return plain;
  }
  if (text.empty() || absl::ascii_isalpha(text[0])) return std::nullopt;
  if (decimal_mark == ',') {
    if (const std::optional<double> plain = ParseWithComma(text)) return plain;
  }
  std::string digits(text);
  if (!std::all_of(text.begin(), text.end(), absl::ascii_isascii)) {
    // Folding makes plain digits and spaces of full-width and no-break ones, but also of "m²".
    if (absl::StrContains(text, "\xEF\xBC")) digits = Fold(text);
    absl::StrReplaceAll({{"\xC2\xA0", " "},
                         {"\xE2\x80\xAF", " "},
                         {"\xE2\x80\x89", " "},
                         {"\xE2\x80\x99", "'"},
                         {"\xE2\x88\x92", "-"},
                         {"\xE2\x80\x93", "-"}},
                        &digits);
  }
  // A spreadsheet's ways to keep a number as text.
  if (digits.size() > 3 && absl::StartsWith(digits, "=\"") && digits.back() == '"')
    digits = digits.substr(2, digits.size() - 3);
  if (digits[0] == '\'') digits.erase(0, 1);
  // Fortran's 1.5D+03.
  if (const size_t at = digits.find_first_of("dD");
      at != std::string::npos && (digits[at + 1] == '+' || digits[at + 1] == '-'))
    digits[at] = 'e';
  // A spreadsheet's accounting formats.
  if (digits.size() > 2 && digits.front() == '(' && digits.back() == ')')
    digits = "-" + digits.substr(1, digits.size() - 2);
  if (digits.size() > 1 && digits.back() == '-')
    std::rotate(digits.begin(), digits.end() - 1, digits.end());
  for (const char separator : {decimal_mark == '.' ? ',' : '.', ' ', '\''}) {
    if (!Ungroup(digits, separator, decimal_mark)) return std::nullopt;
  }
  std::replace(digits.begin(), digits.end(), decimal_mark, '.');
  return ParseNumber(digits);
}

void AppendNumber(double value, std::string& text) {
  char digits[32];
  text.append(digits, std::to_chars(std::begin(digits), std::end(digits), value).ptr);
}

}  // namespace faultline
