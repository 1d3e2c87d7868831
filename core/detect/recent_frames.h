// The last few windows of frames, with NaN for each value that the healthy model does not hold for.
#pragma once

#include "core/detect/detector.h"

namespace faultline {

class RecentFrames {
 public:
  // Keeps `windows` windows of so many frames, each a frame later than the last. `healthy` must
  // outlive this. Only construction allocates.
  RecentFrames(const FilterModel& healthy, Index frames, Index windows);

  // Returns whether a channel has just come into doubt: it is left out, or noisy, or changed by a
  // fault that the filter has assumed. Its past values are then dropped too, as they were no
  // better.
  bool Take(const Observation& observation);

  // Whether a window has passed since the start, or since a gap too long to bridge.
  bool filled() const { return last_ - first_ + 1 >= frames_; }
  // The window that ended so many frames ago, as in test_space.h.
  Eigen::Map<const Vector> Window(Index age) const;

  void Transfer(Archive& archive);

 private:
  bool IsChanged(const FilterModel& model, Index channel) const;

  const FilterModel& healthy_;
  const Index frames_, kept_;
  Matrix values_;                // Each frame is there twice, so that every window is in one piece.
  Eigen::ArrayX<bool> doubted_;  // Per channel.
  int64_t first_ = 0, last_ = -1;
};

}  // namespace faultline
