#include "client/files/log_statistics.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"

namespace faultline {
namespace {

bool LooksLikeCode(double value) {
  const double size = std::abs(value);
  if (size > 1e29 || size == 32767 || size == 32768 || size == 65535 || size == 3276.7 ||
      size == 3276.8 || size == 6553.5 || size == 2147483647 || size == 2147483648 ||
      value == -999.25)
    return true;
  std::string digits = absl::StrCat(size);
  std::erase(digits, '.');
  return (digits.size() >= 3 || value == -99) && (digits[0] == '9' || digits[0] == '8') &&
         digits.find_first_not_of(digits[0]) == std::string::npos && (size > 100 || value < 0);
}

}  // namespace

void ChannelStatistics::End::Add(double value) {
  if (second && value >= *second) return;
  if (!first || value < *first) {
    second = std::exchange(first, value);
  } else if (value > *first) {
    second = value;
  }
}

void ChannelStatistics::Add(double value) {
  if (!std::isfinite(value)) {
    ++missing_;
    return;
  }
  low_.Add(value);
  negated_high_.Add(-value);
}

std::optional<double> ChannelStatistics::most() const {
  return negated_high_.first ? std::optional(-*negated_high_.first) : std::nullopt;
}

std::vector<double> ChannelStatistics::LikelySentinels() const {
  if (!low_.first || !negated_high_.first) return {};
  const double least = *low_.first, most = -*negated_high_.first;
  if (!low_.second || !negated_high_.second)
    return LooksLikeCode(least) ? std::vector{least} : std::vector<double>();
  const double next_least = *low_.second, next_most = -*negated_high_.second;
  const double spread = std::max(next_most - next_least, 0.0);
  std::vector<double> found;
  if (LooksLikeCode(least) && next_least - least > std::max(spread, std::abs(least) / 4))
    found.push_back(least);
  if (LooksLikeCode(most) && most - next_most > std::max(spread, std::abs(most) / 4))
    found.push_back(most);
  return found;
}

void LogStatistics::Add(const LogRow& row) {
  if (rows++ == 0) first_time = row.time;
  last_time = row.time;
  gaps += row.frame > frames ? 1 : 0;
  longest_gap = std::max(longest_gap, row.frame - frames);
  frames = row.frame + 1;
  channels.resize(row.values.size());
  for (size_t i = 0; i < channels.size(); ++i) channels[i].Add(row.values[i]);
}

}  // namespace faultline
