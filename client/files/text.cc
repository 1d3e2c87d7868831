#include "client/files/text.h"

#include <unicode/normalizer2.h>
#include <unicode/unistr.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "status/nearest.h"

namespace faultline {
namespace {

constexpr size_t kLongestShown = 80;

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
  return Nearest(wrong, names, Fold);
}

std::string OneLine(std::string text) {
  std::replace_if(text.begin(), text.end(), absl::ascii_iscntrl, ' ');
  return text;
}

absl::string_view Shortened(absl::string_view text, size_t bytes) {
  while (bytes > 0 && bytes < text.size() && U8_IS_TRAIL(text[bytes])) --bytes;
  return text.substr(0, bytes);
}

std::string Quoted(absl::string_view text) {
  const std::string shown = OneLine(std::string(Shortened(text, kLongestShown)));
  return absl::StrCat("\"", shown, shown.size() < text.size() ? "..." : "", "\"");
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
