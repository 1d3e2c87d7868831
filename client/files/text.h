// Text as people type it. All strings are UTF-8.
#pragma once

#include <initializer_list>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace faultline {

// Without spaces at its ends, no-break ones included.
absl::string_view Trim(absl::string_view text);

// A form in which names that differ only in case, outer spaces or Unicode spelling are equal.
std::string Fold(absl::string_view name);

// Whether it is one of the `words`, but for the case of ASCII letters.
bool IsOneOf(absl::string_view text, std::initializer_list<absl::string_view> words);

// The name that `wrong` was most likely meant to be, or empty if none is close.
std::string Nearest(absl::string_view wrong, const std::vector<std::string>& names);

// With a space for each control character.
std::string OneLine(std::string text);

// At most this many bytes of it, with no character cut in two.
absl::string_view Shortened(absl::string_view text, size_t bytes);

// In quotes, shortened and without control characters, for a message.
std::string Quoted(absl::string_view text);

// The first few, each Quoted.
std::string QuotedList(const std::vector<std::string>& names);

}  // namespace faultline
