// Finds the name that was probably meant, for error messages.
#pragma once

#include <algorithm>
#include <numeric>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/strings/string_view.h"

namespace faultline {

inline size_t EditDistance(absl::string_view a, absl::string_view b) {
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

// Or nothing, if none is near. `fold` takes out the differences that do not count.
inline std::string Nearest(absl::string_view wrong, const std::vector<std::string>& names,
                           std::string (*fold)(absl::string_view)) {
  constexpr size_t kLongestCompared = 80;
  const std::string folded = fold(wrong.substr(0, kLongestCompared));
  std::string nearest;
  double best = 0.5;
  for (const std::string& name : names) {
    const std::string other = fold(absl::string_view(name).substr(0, kLongestCompared));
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

}  // namespace faultline
