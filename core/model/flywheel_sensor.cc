#include "core/model/flywheel_sensor.h"

#include <cmath>

namespace faultline {
namespace {

// Hermite's cubic for the time as a function of the angle.
double TimeOfPassing(const FlywheelSensor::Motion& from, const FlywheelSensor::Motion& to,
                     double angle) {
  const double turned = to.angle - from.angle, lasted = to.time - from.time;
  const double share = (angle - from.angle) / turned;
  const double bulge =
      (1 - share) * (turned / from.speed - lasted) - share * (turned / to.speed - lasted);
  return from.time + share * (lasted + (1 - share) * bulge);
}

}  // namespace

FlywheelSensor::FlywheelSensor(const EngineModel& engine, const EngineConditions& conditions,
                               Random& random)
    : engine_(&engine), jitter_(conditions.jitter * kDegree), tick_(conditions.timer_tick) {
  // A wheel that sits off centre errs once a turn, and one that is oval twice, by less.
  Vector shape(4);
  random.FillNormal(shape);
  for (int tooth = 0; tooth < engine.periods() / 2; ++tooth) {
    const double at = engine.edges[tooth];
    const double runout = shape[0] * std::cos(at) + shape[1] * std::sin(at) +
                          (shape[2] * std::cos(2 * at) + shape[3] * std::sin(2 * at)) / 4;
    errors_.push_back(kDegree *
                      (conditions.runout * runout + conditions.tooth_error * random.Normal()));
  }
}

void FlywheelSensor::Start(double time) {
  time_ = time;
  period_ = 0;
  next_edge_ = engine_->edges[1] + errors_[1];
}

bool FlywheelSensor::Follow(const Motion& from, const Motion& to, Random& random, Vector& periods) {
  while (to.angle >= next_edge_) {
    const double exact = TimeOfPassing(from, to, next_edge_);
    const double time = tick_ > 0 ? std::floor(exact / tick_) * tick_ : exact;
    periods[period_] = tick_ > 0
                           ? std::round((time - time_) / tick_) * (tick_ / engine_->period_unit)
                           : (time - time_) / engine_->period_unit;
    time_ = time;
    period_ = (period_ + 1) % engine_->periods();
    next_edge_ = engine_->edges[period_ + 1] + errors_[(period_ + 1) % errors_.size()] +
                 jitter_ * random.Normal();
    if (period_ == 0) return true;
  }
  return false;
}

}  // namespace faultline
