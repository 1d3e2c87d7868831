// One engine in a vehicle on a rolling road, whose brake holds it near the speed that is asked for.
#pragma once

#include <array>
#include <vector>

#include "core/model/crank_train.h"
#include "core/model/flywheel_sensor.h"

namespace faultline {

// What is asked of an engine in one cycle.
struct CycleDemand {
  // Below this load the fuel is cut off.
  static constexpr double kLeastLoad = 10;

  double speed = 0;  // rpm.
  double load = 0;   // The charge, in percent of that at the ambient pressure.
  // Per cylinder: the share of its fuel that does not burn.
  std::array<double, kMaxCylinders> unburned{};
};

class EngineRig {
 public:
  // The seed decides both how the engine was built and what disturbs it. `engine` must outlive
  // this.
  EngineRig(const EngineModel& engine, const EngineConditions& conditions, uint64_t seed);

  // Runs without misfires until the start has died away. `first` is the cycle that follows.
  void Settle(const CycleDemand& first);
  // Cylinders take in their charge ahead of their cycle, so this needs the next one too. If the
  // engine stalls, the periods are NaN and it is started again. Returns the cylinders that
  // misfired, which none does while the fuel is cut off.
  CylinderSet Run(const CycleDemand& now, const CycleDemand& next, Vector& periods);

  // Seconds from the start of the first cycle to that of the next.
  double time() const { return sensor_.time() - start_time_; }
  // As it is logged at the end of a cycle.
  double measured_load() const { return measured_load_; }
  // The longest step of the integration, in seconds.
  double longest_step() const { return train_.LongestStep(); }

 private:
  void WarmUp(const CycleDemand& next);
  bool Turn(const CycleDemand& now, const CycleDemand& next, Vector& periods);
  Charge DrawCharge(int cylinder, double unburned);
  double ManifoldPressure() const;
  double RoadTorque(double step);
  double BrakeTorque(double step, double speed);

  const EngineModel* engine_;
  EngineConditions conditions_;
  double ratio_;
  Random random_;
  CrankTrain train_;
  FlywheelSensor sensor_;
  std::vector<double> breathing_, timing_;  // Per cylinder: a factor on its charge, and a delay.
  double load_gain_;

  double clock_ = 0, start_time_ = 0;
  double load_ = 0, measured_load_ = 0;
  CylinderSet misfires_ = 0, next_misfires_ = 0;
  double pull_ = 0;  // The torque that reaches the vehicle, smoothed.
  double roughness_ = 0, bump_time_ = 0, bump_size_ = 0;
};

}  // namespace faultline
