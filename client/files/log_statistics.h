// Sums up a log's frames, in constant memory.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "client/files/log_contents.h"

namespace faultline {

class ChannelStatistics {
 public:
  void Add(double value);

  // Infinite values count as missing, as they do in a diagnosis.
  int64_t missing() const { return missing_; }
  std::optional<double> least() const { return low_.first; }
  std::optional<double> most() const;
  // Values at either end of the range that look like a code for "no value": -9999, 888.8, 32767. A
  // code must be the only value, or stand far from all the others.
  std::vector<double> LikelySentinels() const;

 private:
  // The two least of the different values that it is given.
  struct End {
    void Add(double value);
    std::optional<double> first, second;
  };

  int64_t missing_ = 0;
  End low_, negated_high_;
};

struct LogStatistics {
  void Add(const LogRow& row);

  std::vector<ChannelStatistics> channels;
  int64_t rows = 0, frames = 0, gaps = 0, longest_gap = 0;
  double first_time = 0, last_time = 0;
};

}  // namespace faultline
