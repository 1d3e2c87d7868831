// Whether one sensor repeats its value where it should have moved by more than its resolution.
//
// There are two ways to know. Its noise should move it, if that is not well below the resolution:
// then each repeat is as surprising as both the model and the sensor's own past say. Or the signal
// should, which the other sensors and the inputs tell.
#pragma once

#include <limits>

#include "core/detect/streak.h"
#include "core/model/plant_spec.h"

namespace faultline {

class StuckCheck {
 public:
  // The deviations of the sensor's white noise and of its innovation. `threshold` is on
  // statistic().
  StuckCheck(const Channel& sensor, double noise_sd, double innovation_sd, double threshold);

  // Takes a value, and what a healthy sensor was expected to read; NaN if there is no telling yet.
  // `expected_sd` is the deviation of their difference, which matters only while it is stuck.
  void Take(int64_t frame, double value, double expected, double expected_sd);

  bool stuck() const { return stuck_; }
  // A few more repeats would make it so.
  bool suspect() const { return suspect_ && !stuck_; }
  // Twice the log of the odds against the repeats so far.
  double statistic() const { return 2 * surprise_; }
  double value() const { return value_; }
  // The first frame with that value, or, where noise would not have moved it, the last at which the
  // signal might not have.
  int64_t onset() const { return onset_; }
  // A bound on the squared errors of the run's values, summed, in units of the noise.
  double Error() const;

  void Transfer(Archive& archive);

 private:
  void Repeat(int64_t frame, double miss);
  void Change(double value, double miss, double expected_sd);
  double Resolution() const;

  std::optional<double> declared_resolution_;
  double noise_sd_, innovation_sd_, threshold_;

  double value_ = std::numeric_limits<double>::quiet_NaN();
  int64_t onset_ = 0;
  Streak repeats_;
  double least_step_ = kInfinity;
  double last_step_ = 0;
  double roughness_ = 0;  // A fading mean of the size of second differences.
  // Over the run: the surprise, and the range and the summed size of value - expected.
  double surprise_ = 0;
  double least_miss_ = kInfinity, most_miss_ = -kInfinity, missed_ = 0;
  bool suspect_ = false;
  bool stuck_ = false;
  int changes_ = 0;    // While stuck.
  int returning_ = 0;  // Values for which the filter is still taking the sensor back.
};

}  // namespace faultline
