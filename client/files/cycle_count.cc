#include "client/files/cycle_count.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace faultline {

int64_t CycleCount::Add(double time, double duration) {
  // A logger's times jitter, so a row that came early lets the next come late.
  constexpr double kMostEarly = 1, kForgetting = 0.99, kLongestGap = 1e9;
  const double late = time - std::exchange(time_, time) - duration_ - early_;
  if (frame_++ >= 0 && duration_ > 0) {
    const bool gap = late > duration_ / 2 + resolution_;
    if (gap) frame_ += std::llround(std::min(late / duration_, kLongestGap));
    early_ = kForgetting * std::clamp(-late, 0.0, kMostEarly);
    if (duration > 0) {
      ++steps_;
      gaps_ += gap ? 1 : 0;
    }
  }
  if (duration > 0) duration_ = duration;
  return frame_;
}

}  // namespace faultline
