#include "core/detect/wheel_tracker.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

// A poor wheel's errors are so many times those expected, and 1 wheel in 55 is taken to be poor.
constexpr double kPoorScale = 4, kPoorCost = 4;
// A loss further than this from both 0 and 1, and by this many deviations more, is a glitch.
constexpr double kGlitchLoss = 0.75, kGlitchDeviations = 5;
constexpr int kMostGlitches = 50;
// No cylinder goes on giving this much more than its due.
constexpr double kImpossibleLoss = -0.35, kRecentCycles = 10;

}  // namespace

WheelTracker::WheelTracker(const EngineModel& engine, const Matrix& prior)
    : engine_(&engine),
      prior_(&prior),
      usual_(engine.cylinders()),
      poor_(engine.cylinders()),
      recent_losses_(engine.cylinders()) {
  Restart();
}

void WheelTracker::Restart() {
  usual_.Restart(*prior_, 1, 0);
  poor_.Restart(*prior_, kPoorScale, kPoorCost);
  recent_losses_.setZero();
  glitches_ = 0;
}

bool WheelTracker::IsGlitch(const CycleLosses& cycle) const {
  const WheelErrors known = errors();
  for (const int i : engine_->firing_order) {
    if (cycle.spreads[i] == 0) continue;
    const double loss = cycle.losses[i] - cycle.sensitivities.col(i).dot(known);
    const double deviation =
        std::sqrt(poor_.Doubt(cycle.sensitivities.col(i)) + cycle.spreads[i] * cycle.spreads[i]);
    if (!(std::abs(loss - 0.5) < 0.5 + kGlitchLoss + kGlitchDeviations * deviation)) return true;
  }
  return false;
}

bool WheelTracker::Take(const CycleLosses& cycle) {
  if (!(recent_losses_.minCoeff() > kImpossibleLoss) || glitches_ == kMostGlitches ||
      !usual_.finite() || !poor_.finite())
    Restart();
  glitches_ = IsGlitch(cycle) ? glitches_ + 1 : 0;
  if (glitches_ > 0) return false;
  for (WheelFilter* filter : {&usual_, &poor_}) {
    filter->Predict();
    for (const int i : engine_->firing_order) {
      if (cycle.spreads[i] > 0)
        filter->Update(i, cycle.sensitivities.col(i), cycle.losses[i], cycle.spreads[i]);
    }
    filter->Merge(cycle.sensitivities);
  }
  const double leading_cost = Leader().cost();
  for (WheelFilter* filter : {&usual_, &poor_}) filter->Rebase(leading_cost);
  const WheelErrors known = errors();
  for (const int i : engine_->firing_order) {
    if (cycle.spreads[i] == 0) continue;
    // Its noise is allowed for, or a weak test would keep the filters starting afresh.
    const double loss =
        cycle.losses[i] - cycle.sensitivities.col(i).dot(known) + cycle.spreads[i] / 2;
    recent_losses_[i] += (loss - recent_losses_[i]) / kRecentCycles;
  }
  return true;
}

void WheelTracker::Transfer(Archive& archive) {
  usual_.Transfer(archive);
  poor_.Transfer(archive);
  archive.Transfer(recent_losses_);
  archive.Transfer(glitches_, 0, kMostGlitches);
}

}  // namespace faultline
