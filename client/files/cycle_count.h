// Numbers the rows of a log whose frames take as long as their own values say, as an engine's do.
#pragma once

#include <cstdint>

namespace faultline {

// Each row is the next frame, unless its time is later than the frame before can account for.
class CycleCount {
 public:
  // Times are rounded to `resolution` seconds.
  explicit CycleCount(double resolution = 0) : resolution_(resolution) {}

  // Returns the row's frame. A duration that is NaN is taken to be like the last.
  int64_t Add(double time, double duration);
  // Whether every one of the first rows seemed to follow a gap, as when a unit is wrong.
  bool hopeless() const { return steps_ == kJudgedRows && gaps_ == steps_; }

 private:
  static constexpr int kJudgedRows = 20;

  double resolution_;
  int64_t frame_ = -1, steps_ = 0, gaps_ = 0;
  double time_ = 0, duration_ = 0;  // Of the last row; 0 until one is known.
  double early_ = 0;                // How far its time was before the latest that rows have had.
};

}  // namespace faultline
