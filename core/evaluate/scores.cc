#include "core/evaluate/scores.h"

namespace faultline {

std::optional<double> ShareOf(int64_t part, int64_t whole) {
  if (whole == 0) return std::nullopt;
  return static_cast<double>(part) / static_cast<double>(whole);
}

int64_t Delays::Total() const {
  int64_t total = 0;
  for (const auto& [delay, count] : counts_) total += count;
  return total;
}

int64_t Delays::At(int64_t rank) const {
  auto entry = counts_.begin();
  for (; rank >= entry->second; ++entry) rank -= entry->second;
  return entry->first;
}

std::optional<double> Delays::Median() const {
  const int64_t total = Total();
  if (total == 0) return std::nullopt;
  return static_cast<double>(At((total - 1) / 2) + At(total / 2)) / 2;
}

std::optional<double> Delays::Mean() const {
  int64_t sum = 0;
  for (const auto& [delay, count] : counts_) sum += delay * count;
  return ShareOf(sum, Total());
}

std::optional<int64_t> Delays::Max() const {
  if (counts_.empty()) return std::nullopt;
  return counts_.rbegin()->first;
}

}  // namespace faultline
