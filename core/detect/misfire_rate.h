// The misfires among one cylinder's latest combustions. Those that were not judged do not count.
#pragma once

#include <cstdint>
#include <vector>

#include "core/detect/archive.h"

namespace faultline {

class MisfireRate {
 public:
  struct Misfire {
    int64_t combustion = 0;  // Counts those that were judged.
    int64_t frame = 0;
    double time = 0;  // Seconds.
  };

  explicit MisfireRate(int window) : ring_(window) {}

  void Add(bool misfire, int64_t frame, double time);

  int misfires() const { return count_; }
  // Of the whole window, even before it has filled.
  double share() const { return count_ / static_cast<double>(window()); }

  // The misfire from which the rate is likeliest to have risen above `before`. Requires one.
  const Misfire& Onset(double before) const;
  // The share of misfires from this one, or the oldest in the window, to the latest; and its
  // standard deviation. Requires one.
  std::pair<double, double> ShareSince(int64_t combustion) const;

  void Transfer(Archive& archive);

 private:
  // From the oldest.
  const Misfire& At(int index) const { return ring_[(oldest_ + index) % ring_.size()]; }
  int window() const { return static_cast<int>(ring_.size()); }

  std::vector<Misfire> ring_;
  int oldest_ = 0, count_ = 0;
  int64_t combustions_ = 0;
};

}  // namespace faultline
