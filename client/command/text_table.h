// Tables for a terminal.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"

namespace faultline {

using TextRow = std::vector<std::string>;

// The first `names` columns are set to the left, and the rest to the right, up to `numbers` of
// them.
inline std::string TextTable(const std::vector<TextRow>& rows, size_t names,
                             size_t numbers = 1U << 20U) {
  const auto width = [](const std::string& text) -> size_t {
    return std::count_if(text.begin(), text.end(),
                         [](unsigned char byte) { return (byte & 0xC0U) != 0x80; });
  };
  std::vector<size_t> widths(rows[0].size());
  for (const TextRow& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width(row[i]));
  }
  std::vector<std::string> lines;
  for (TextRow row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      const bool left = i < names || i >= names + numbers;
      row[i].insert(left ? row[i].size() : 0, widths[i] - width(row[i]), ' ');
    }
    absl::StripTrailingAsciiWhitespace(&lines.emplace_back(absl::StrJoin(row, "  ")));
  }
  return absl::StrJoin(lines, "\n");
}

}  // namespace faultline
