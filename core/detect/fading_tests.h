// Fading means and mean squares of the innovations, over several windows.
//
// With a = 2 / (window + 1), each output's score s (remainder.h) gives
//
//   mean[k] = mean[k-1] + a (s - mean[k-1]),   spread[k]^2 = spread[k-1]^2 + a (s^2 -
//   spread[k-1]^2).
//
// For all outputs together, both are root mean squares over the whitened innovation. The detector
// and the calibration share this class, so that what is measured is what runs.
#pragma once

#include <vector>

#include "core/detect/archive.h"

namespace faultline {

class FadingTests {
 public:
  // An alarm lasts until this many frames have passed below the limits. One that has been coming
  // and going is given twice its longest pause besides, so that it does not chatter, and loses that
  // again as it becomes steady.
  static constexpr int kLeastAlarm = 4;
  static constexpr int kMostPatience = 30;

  // Only construction allocates.
  FadingTests(Index outputs, const std::vector<int>& windows);

  // `scores` is NaN where an output is missing, which counts as an unremarkable value.
  void Take(ConstVectorRef scores, ConstVectorRef whitened);
  // A row per output and a last one for all. A column per window for the means' sizes, and then one
  // per window for the spreads.
  const Matrix& values() const { return values_; }

  // Returns the largest ratio of a value to its limit. What is far above its limit is cut back, so
  // that an alarm ends with its fault and not a window later.
  double Judge(const Matrix& limits);
  bool alarmed() const { return quiet_ < patience_; }
  // In an alarm: as if it had paused for so long.
  void ExpectPause(int frames);

  void Reset();
  void Transfer(Archive& archive);

 private:
  Vector gains_;                             // Per window.
  Matrix means_, whitened_means_, squares_;  // A column per window.
  int quiet_ = kMostPatience;                // Frames.
  double patience_ = kLeastAlarm;
  Matrix values_;
};

}  // namespace faultline
