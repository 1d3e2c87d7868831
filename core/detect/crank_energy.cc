#include "core/detect/crank_energy.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

// A window ends this many knots after its top dead centre, unless the cycle ends sooner.
constexpr int kKnotsAhead = 13;
// Beyond these the engine has stopped, or the number is no period.
constexpr double kSlowestPace = 1 / (30 * kRpm), kFastestPace = 1 / (50'000 * kRpm);
// Ratios: from one period to the next, and from one cycle's load to the next.
constexpr double kPaceJump = 1.5, kLoadJump = 1.5;
constexpr double kLoadHold = 0.25;

// Each knot's mean is weighted by a triangle that reaches to the knots beside it.
Matrix KnotShares(const EngineModel& engine) {
  const auto area_before = [](double knots) {
    const double at = std::clamp(knots, -1.0, 1.0);
    return 0.5 + at - at * std::abs(at) / 2;
  };
  Matrix shares(engine.periods(), kKnotsPerCycle + 1);
  for (int period = 0; period < engine.periods(); ++period) {
    for (int knot = 0; knot <= kKnotsPerCycle; ++knot) {
      const double share = area_before(engine.edges[period + 1] / kKnotAngle - knot) -
                           area_before(engine.edges[period] / kKnotAngle - knot);
      shares(period, knot) = share > 1e-12 ? share : 0;
    }
  }
  return shares;
}

}  // namespace

bool ObserveCombustion(const EngineModel& engine, const CrankCycle& cycle, int cylinder,
                       Combustion& combustion) {
  const double centre = engine.top_dead_centres[cylinder];
  const int last = std::min(static_cast<int>(std::floor(centre / kKnotAngle + 1e-6)) + kKnotsAhead,
                            kKnotsPerCycle - 1);
  combustion.first_knot = kKnotsPerCycle + last - kTorqueSamples;
  const auto energies = cycle.energies.segment<kTorqueSamples + 1>(combustion.first_knot);

  // The charge is shut in half a turn before it fires, which may be in the cycle before.
  const double intake = 1 + (centre - kTurn / 2) / kCycle;
  const int before = intake < 1 ? 0 : 1;
  const double from = cycle.loads[before], to = cycle.loads[before + 1];
  const double load = from + (intake - before) * (to - from);
  if (!(to < kLoadJump * from && from < kLoadJump * to) || !energies.allFinite()) return false;

  combustion.speed = std::sqrt(2 * energies.mean()) / kRpm;
  combustion.load = load;
  combustion.torques =
      (energies.tail<kTorqueSamples>() - energies.head<kTorqueSamples>()) / (kKnotAngle * load);
  combustion.terms = BaselineTerms(1, load, std::pow(combustion.speed / 1000, 2), to - from) / load;
  return true;
}

WheelErrors WheelSensitivity(const CrankCycle& cycle, const Combustion& combustion,
                             const TorqueSamples& weights) {
  WheelErrors sensitivity = WheelErrors::Zero();
  for (int i = 0; i < kTorqueSamples; ++i) {
    const int knot = combustion.first_knot + i;
    sensitivity[knot % kKnotsPerTurn] -= weights[i] * cycle.energies[knot];
    sensitivity[(knot + 1) % kKnotsPerTurn] += weights[i] * cycle.energies[knot + 1];
  }
  return sensitivity / (kKnotAngle * combustion.load);
}

Matrix WheelCovariance(const EngineModel& engine, double tooth_error) {
  const Matrix shares = KnotShares(engine);
  const int teeth = engine.periods() / 2;
  Matrix effect = Matrix::Zero(kKnotsPerTurn, teeth);
  for (int period = 0; period < engine.periods(); ++period) {
    const double span = engine.edges[period + 1] - engine.edges[period];
    for (int knot = 0; knot <= kKnotsPerCycle; ++knot) {
      // The energy goes as the pace to the power -2, and each knot of a turn comes twice.
      effect(knot % kKnotsPerTurn, period % teeth) += shares(period, knot) / span;
      effect(knot % kKnotsPerTurn, (period + 1) % teeth) -= shares(period, knot) / span;
    }
  }
  Matrix errors = 0.2 * Matrix::Identity(teeth, teeth);
  for (int i = 0; i < teeth; ++i) {
    for (int j = 0; j < teeth; ++j) {
      const double apart = engine.edges[i] - engine.edges[j];
      errors(i, j) += 0.7 * std::cos(apart) + 0.1 * std::cos(2 * apart);
    }
  }
  return tooth_error * tooth_error * effect * errors * effect.transpose();
}

EnergyMeter::EnergyMeter(const EngineModel& engine)
    : engine_(&engine), shares_(KnotShares(engine)), paces_(engine.periods()) {
  Forget();
}

void EnergyMeter::Forget() {
  cycle_.energies.setConstant(kNaN);
  cycle_.loads.setConstant(kNaN);
  speed_ = last_pace_ = begun_pace_ = kNaN;
  load_age_ = 0;
}

void EnergyMeter::SetPaces(absl::Span<const double> periods) {
  double turned = 0, lasted = 0;
  misfit_ = -1;
  for (int i = 0; i < engine_->periods(); ++i) {
    const double span = engine_->edges[i + 1] - engine_->edges[i];
    double pace = periods[i] * engine_->period_unit / span;
    if (!(pace > kFastestPace && pace < kSlowestPace)) pace = kNaN;
    paces_[i] = pace;
    if (pace > kPaceJump * last_pace_ || last_pace_ > kPaceJump * pace) {
      paces_[i] = (i > 0 ? paces_[i - 1] : begun_pace_) = kNaN;
      // At period 0 the culprit may be the last of the cycle before, so a later one is named.
      if (misfit_ <= 0) misfit_ = i;
    }
    last_pace_ = pace;
    if (std::isnan(pace)) continue;
    turned += span;
    lasted += span * pace;
  }
  speed_ = turned > 0 ? turned / lasted / kRpm : kNaN;
}

void EnergyMeter::SetLoad(double load) {
  Eigen::Vector3d& loads = cycle_.loads;
  const bool given = std::abs(load) < 1e30;
  load_age_ = given ? 0 : load_age_ + (speed_ > 0 ? 120 / speed_ : kLoadHold);
  if (!given) load = load_age_ < kLoadHold ? loads[2] : kNaN;
  loads = std::isnan(loads[2]) ? Eigen::Vector3d(load, load, load)
                               : Eigen::Vector3d(loads[1], loads[2], load);
}

void EnergyMeter::Take(double load, absl::Span<const double> periods) {
  SetPaces(periods);
  SetLoad(load);
  cycle_.energies.head<kKnotsPerCycle>() = cycle_.energies.tail<kKnotsPerCycle>();
  int first = 0;
  for (int knot = 0; knot <= kKnotsPerCycle; ++knot) {
    double pace = knot == 0 ? begun_pace_ : 0;
    while (shares_(first, knot) == 0) ++first;
    for (int i = first; i < paces_.size() && shares_(i, knot) > 0; ++i)
      pace += shares_(i, knot) * paces_[i];
    if (knot < kKnotsPerCycle) {
      cycle_.energies[kKnotsPerCycle + knot] = 0.5 / (pace * pace);
    } else {
      begun_pace_ = pace;
    }
  }
}

void EnergyMeter::Transfer(Archive& archive) {
  archive.Transfer(cycle_.energies);
  archive.Transfer(cycle_.loads);
  for (double* value : {&last_pace_, &begun_pace_, &load_age_}) archive.Transfer(*value);
}

}  // namespace faultline
