#include "client/files/text.h"

#include <unicode/normalizer2.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"

namespace faultline {
namespace {

constexpr size_t kLongestShown = 80;

size_t EditDistance(absl::string_view a, absl::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j < row.size(); ++j) {
      const size_t cost =
          std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)});
      diagonal = std::exchange(row[j], cost);
    }
  }
  return row.back();
}

}  // namespace

absl::string_view Trim(absl::string_view text) {
  constexpr absl::string_view kNoBreakSpace = "\xC2\xA0";
  do {
    text = absl::StripAsciiWhitespace(text);
  } while (absl::ConsumePrefix(&text, kNoBreakSpace) || absl::ConsumeSuffix(&text, kNoBreakSpace));
  return text;
}

std::string Fold(absl::string_view name) {
  UErrorCode error = U_ZERO_ERROR;
  const icu::Normalizer2* normalizer = icu::Normalizer2::getNFKCCasefoldInstance(error);
  if (normalizer == nullptr) return absl::AsciiStrToLower(Trim(name));
  std::string folded;
  normalizer
      ->normalize(icu::UnicodeString::fromUTF8({name.data(), static_cast<int32_t>(name.size())}),
                  error)
      .toUTF8String(folded);
  return std::string(Trim(folded));
}

bool IsOneOf(absl::string_view text, std::initializer_list<absl::string_view> words) {
  return std::any_of(words.begin(), words.end(), [&](absl::string_view word) {
    return text.size() == word.size() && absl::EqualsIgnoreCase(text, word);
  });
}

std::string Nearest(absl::string_view wrong, const std::vector<std::string>& names) {
  const std::string folded = Fold(wrong.substr(0, kLongestShown));
  std::string nearest;
  double best = 0.5;
  for (const std::string& name : names) {
    const std::string other = Fold(absl::string_view(name).substr(0, kLongestShown));
    const size_t shorter = std::min(folded.size(), other.size());
    double distance = static_cast<double>(EditDistance(folded, other)) /
                      static_cast<double>(std::max<size_t>({folded.size(), other.size(), 1}));
    // "temp" for "Temp (degC)".
    if (shorter >= 3 && folded.compare(0, shorter, other, 0, shorter) == 0) distance /= 3;
    if (distance < best || (distance == best && nearest.empty()))
      std::tie(best, nearest) = std::pair(distance, name);
  }
  return nearest;
}

std::string OneLine(std::string text) {
  std::replace_if(text.begin(), text.end(), absl::ascii_iscntrl, ' ');
  return text;
}

std::string Quoted(absl::string_view text) {
  size_t size = std::min(text.size(), kLongestShown);
  while (size > 0 && size < text.size() && U8_IS_TRAIL(text[size])) --size;
  std::string shown(text.substr(0, size));
  shown = OneLine(std::move(shown));
  return absl::StrCat("\"", shown, size < text.size() ? "..." : "", "\"");
}

std::string QuotedList(const std::vector<std::string>& names) {
  constexpr size_t kMostListed = 20;
  std::vector<std::string> shown;
  for (size_t i = 0; i < std::min(names.size(), kMostListed); ++i)
    shown.push_back(Quoted(names[i]));
  if (names.size() > kMostListed)
    shown.push_back(absl::StrCat("and ", names.size() - kMostListed, " more"));
  return absl::StrJoin(shown, ", ");
}

}  // namespace faultline
