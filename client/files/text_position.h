// From a place within a YAML value to that place in its file.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"

namespace faultline {

// Both count from 1, and columns in characters.
struct TextPosition {
  int line = 1, column = 1;
};

// Takes ": line 2, column 7" off the front of a server's message.
std::optional<TextPosition> ConsumePosition(absl::string_view& message);

// `value` was read from byte `start` of `file` on, however it is quoted, indented or folded there.
std::optional<TextPosition> FindInFile(absl::string_view file, size_t start,
                                       absl::string_view value, TextPosition within);

}  // namespace faultline
