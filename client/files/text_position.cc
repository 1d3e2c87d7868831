#include "client/files/text_position.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"

namespace faultline {
namespace {

// The most bytes of quotes and escapes that may stand between two of a value's own.
constexpr int kMostSkipped = 8;

void PassByte(char byte, TextPosition& position) {
  if ((static_cast<unsigned char>(byte) & 0xC0U) != 0x80) ++position.column;
  if (byte == '\n') position = {position.line + 1, 1};
}

bool ConsumeCount(absl::string_view& text, absl::string_view label, int& count) {
  if (!absl::ConsumePrefix(&text, label)) return false;
  const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const bool read = absl::SimpleAtoi(text.substr(0, digits), &count);
  text.remove_prefix(digits);
  return read;
}

// Moves `at` to the next such byte.
bool SeekByte(absl::string_view file, char byte, size_t& at) {
  for (int skipped = 0; at < file.size() && file[at] != byte; ++at) {
    if (!absl::ascii_isspace(file[at]) && ++skipped > kMostSkipped) return false;
  }
  return at < file.size();
}

}  // namespace

std::optional<TextPosition> ConsumePosition(absl::string_view& message) {
  TextPosition position;
  if (ConsumeCount(message, ": line ", position.line) &&
      ConsumeCount(message, ", column ", position.column))
    return position;
  return std::nullopt;
}

// YAML changes only white space, quotes and escapes, so the other bytes come in the same order.
std::optional<TextPosition> FindInFile(absl::string_view file, size_t start,
                                       absl::string_view value, TextPosition within) {
  if (start >= file.size()) return std::nullopt;
  size_t at = file[start] == '|' || file[start] == '>' ? file.find('\n', start) : start;
  TextPosition position;
  for (const char byte : value) {
    const bool starts = (static_cast<unsigned char>(byte) & 0xC0U) != 0x80;
    const bool reached = starts && position.line == within.line && position.column == within.column;
    if (!absl::ascii_isspace(byte) && !SeekByte(file, byte, at)) return std::nullopt;
    if (reached) break;
    at += absl::ascii_isspace(byte) ? 0 : 1;
    PassByte(byte, position);
  }
  position = {};
  for (const char byte : file.substr(0, at)) PassByte(byte, position);
  return position;
}

}  // namespace faultline
