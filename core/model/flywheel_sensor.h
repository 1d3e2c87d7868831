// A toothed wheel as it was made, its sensor, and the timer that measures from tooth to tooth.
#pragma once

#include <vector>

#include "core/math/random.h"
#include "core/model/engine.h"

namespace faultline {

class FlywheelSensor {
 public:
  struct Motion {
    double time, angle, speed;
  };

  // Draws the wheel's errors. The engine must outlive this.
  FlywheelSensor(const EngineModel& engine, const EngineConditions& conditions, Random& random);

  // Follows the flywheel through one step, and writes the periods that end in it. Returns true once
  // the frame is complete; angles must then be a cycle less.
  bool Follow(const Motion& from, const Motion& to, Random& random, Vector& periods);
  // The first edge of a frame has just passed.
  void Start(double time);
  // Of the latest edge, by the timer.
  double time() const { return time_; }

 private:
  const EngineModel* engine_;
  double jitter_, tick_;
  std::vector<double> errors_;  // Per tooth that is there.
  int period_ = 0;
  double next_edge_ = 0, time_ = 0;
};

}  // namespace faultline
