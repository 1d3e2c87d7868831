#include "core/model/engine_rig.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

// Seconds.
constexpr double kManifoldLag = 0.2, kPullLag = 0.2, kSpeedLag = 0.5;
constexpr double kRoadLag = 0.01, kBumpLength = 0.03;
constexpr double kWarmUpTime = 1.5, kStallTime = 2;

constexpr double kBumpsOverRoad = 8;
// The deviation of a combustion's timing that goes with each unit of variation in its work.
constexpr double kTimingPerVariation = 50 * kDegree;

EngineMechanics InGear(EngineMechanics mechanics, double gear_ratio) {
  mechanics.gear_ratio = gear_ratio;
  return mechanics;
}

}  // namespace

EngineRig::EngineRig(const EngineModel& engine, const EngineConditions& conditions, uint64_t seed)
    : engine_(&engine),
      conditions_(conditions),
      ratio_(conditions.gear_ratio.value_or(engine.mechanics.gear_ratio)),
      random_(seed),
      train_(engine, InGear(engine.mechanics, ratio_), conditions.build_variation, random_),
      sensor_(engine, conditions, random_),
      load_gain_(std::exp(conditions.load_error * random_.Normal())) {
  for (int cylinder = 0; cylinder < engine.cylinders(); ++cylinder) {
    breathing_.push_back(std::exp(conditions.cylinder_variation * random_.Normal()));
    timing_.push_back(kTimingPerVariation * conditions.cylinder_variation * random_.Normal());
  }
}

void EngineRig::Settle(const CycleDemand& first) {
  WarmUp(first);
  start_time_ = sensor_.time();
}

void EngineRig::WarmUp(const CycleDemand& next) {
  const CycleDemand steady{.speed = next.speed, .load = next.load};
  load_ = next.load;
  pull_ = train_.Start(next.speed * kRpm,
                       {ManifoldPressure(), load_ < CycleDemand::kLeastLoad ? 0 : load_ / 100, 0});
  sensor_.Start(clock_);
  bump_time_ = clock_ - kBumpLength;
  bump_size_ = 0;
  Vector periods(engine_->periods());
  for (const double end = clock_ + kWarmUpTime; clock_ < end;) {
    if (!Turn(steady, steady, periods)) return;
  }
  Turn(steady, next, periods);
}

CylinderSet EngineRig::Run(const CycleDemand& now, const CycleDemand& next, Vector& periods) {
  const bool turned = Turn(now, next, periods);
  measured_load_ = load_ * load_gain_ * std::exp(conditions_.load_error / 2 * random_.Normal());
  if (turned) return misfires_;
  periods.setConstant(std::nan(""));
  WarmUp(next);
  return 0;
}

bool EngineRig::Turn(const CycleDemand& now, const CycleDemand& next, Vector& periods) {
  misfires_ = std::exchange(next_misfires_, 0);
  const double step = train_.LongestStep();
  const auto motion = [&]() -> FlywheelSensor::Motion {
    return {clock_, train_.angle(train_.flywheel()), train_.speed(train_.flywheel())};
  };
  for (const double end = clock_ + kStallTime; clock_ < end;) {
    const FlywheelSensor::Motion from = motion();
    if (!(from.speed > 0 && from.speed < 1e4)) break;
    for (int cylinder = 0; cylinder < engine_->cylinders(); ++cylinder) {
      if (!train_.NeedsCharge(cylinder)) continue;
      const bool fires_now = train_.CycleOfCharge(cylinder) < 0;
      const double unburned = (fires_now ? now : next).unburned[cylinder];
      train_.Recharge(cylinder, DrawCharge(cylinder, unburned));
      if (unburned > 0 && load_ >= CycleDemand::kLeastLoad)
        (fires_now ? misfires_ : next_misfires_) |= CylinderBit(cylinder);
    }
    load_ += (now.load - load_) * step / kManifoldLag;
    train_.Step(step, {ManifoldPressure(), RoadTorque(step), BrakeTorque(step, now.speed * kRpm)});
    clock_ += step;
    if (sensor_.Follow(from, motion(), random_, periods)) {
      train_.Rewind();
      return true;
    }
  }
  return false;
}

double EngineRig::ManifoldPressure() const {
  return std::max(load_, CycleDemand::kLeastLoad) / 100 * Cylinder::kAmbient;
}

// Combustion is less steady in a thin charge.
Charge EngineRig::DrawCharge(int cylinder, double unburned) {
  const double pressure = ManifoldPressure() * breathing_[cylinder];
  const double variation = conditions_.cycle_variation * std::sqrt(Cylinder::kAmbient / pressure);
  const double work = pressure / Cylinder::kAmbient * std::exp(variation * random_.Normal());
  return {pressure, load_ < CycleDemand::kLeastLoad ? 0 : work * (1 - unburned),
          timing_[cylinder] + kTimingPerVariation * variation * random_.Normal()};
}

double EngineRig::RoadTorque(double step) {
  roughness_ += std::sqrt(2 * step / kRoadLag) * random_.Normal() - roughness_ * step / kRoadLag;
  if (clock_ >= bump_time_ + kBumpLength && conditions_.bumps > 0) {
    bump_time_ = clock_ - std::log(random_.Uniform()) / conditions_.bumps;
    bump_size_ = kBumpsOverRoad * random_.Normal();
  }
  const double into = (clock_ - bump_time_) / kBumpLength;
  const double bump = into > 0 ? bump_size_ * std::sin(std::numbers::pi * into) : 0;
  return conditions_.road / ratio_ * (roughness_ + bump);
}

double EngineRig::BrakeTorque(double step, double speed) {
  pull_ += (train_.PassedTorque(train_.wheels()) - pull_) * step / kPullLag;
  const double most = conditions_.acceleration * kRpm;
  const double wanted =
      std::clamp((speed - train_.speed(train_.vehicle())) / kSpeedLag, -most, most);
  return pull_ - train_.links().back().inertia * wanted;
}

}  // namespace faultline
