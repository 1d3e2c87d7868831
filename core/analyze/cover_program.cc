#include "core/analyze/cover_program.h"

#include <algorithm>
#include <cmath>

#include "core/math/in_place.h"

namespace faultline {
namespace {

constexpr Index kCutsPerVariable = 30;
// Rounding errors gather in the edges, so they are made anew after this many pivots per variable.
constexpr int64_t kPivotsPerRestart = 200;
constexpr double kSmallestPivot = 1e-7;

}  // namespace

CoverProgram::CoverProgram(const Vector& costs, Supervisor& supervisor)
    : supervisor_(supervisor),
      costs_(costs),
      perturbed_(costs),
      cuts_(kCutsPerVariable * (costs.size() + 1), costs.size()),
      limits_(cuts_.rows()),
      slacks_(cuts_.rows()),
      row_(costs.size()),
      weights_(costs.size()) {
  const double typical = costs.size() > 0 && costs.sum() > 0 ? costs.mean() : 1;
  for (Index j = 0; j < costs.size(); ++j) {
    const double scatter = 1 + std::fmod(0.618034 * static_cast<double>(j), 1);
    perturbed_[j] += 1e-7 * scatter * (costs[j] + 1e-3 * typical);
  }
  Restart();
}

void CoverProgram::Restart() {
  tight_.resize(costs_.size());
  for (Index j = 0; j < costs_.size(); ++j) tight_[j] = {.variable = j};
  normals_ = edges_ = Matrix::Identity(costs_.size(), costs_.size());
  multipliers_ = perturbed_;
  restarted_at_ = pivots_;
}

void CoverProgram::Add(ConstVectorRef a, double b) {
  Index slot = std::ssize(used_at_);
  if (slot < cuts_.rows()) {
    used_at_.push_back(0);
  } else {
    slot = std::min_element(used_at_.begin(), used_at_.end()) - used_at_.begin();
  }
  const double length = std::max(a.norm(), 1e-3);
  cuts_.row(slot) = a / length;
  limits_[slot] = b / length;
  used_at_[slot] = ++pivots_;
}

// Finds the vertex under new limits. While a variable is fixed, its multiplier may have any sign.
void CoverProgram::Aim(const Vector& lower, const Vector& upper) {
  point_.setZero(costs_.size());
  for (Index i = 0; i < costs_.size(); ++i) {
    Tight& tight = tight_[i];
    if (tight.variable >= 0) {
      if (multipliers_[i] < 0) {
        tight.sign = -tight.sign;
        multipliers_[i] = -multipliers_[i];
        edges_.col(i) = -edges_.col(i);
      }
      tight.b = tight.sign > 0 ? lower[tight.variable] : -upper[tight.variable];
    }
    if (tight.b != 0) point_ += tight.b * edges_.col(i);
  }
}

double CoverProgram::FindViolated(const Vector& lower, const Vector& upper) {
  double worst = kTolerance / 100;
  entering_ = {};
  for (Index j = 0; j < point_.size(); ++j) {
    const double violation = std::max(lower[j] - point_[j], point_[j] - upper[j]);
    if (violation <= worst) continue;
    worst = violation;
    entering_ = point_[j] < lower[j] ? Tight{j, 1, lower[j]} : Tight{j, -1, -upper[j]};
  }
  if (entering_.variable >= 0) {
    weights_ = entering_.sign * edges_.row(entering_.variable);
    return worst;
  }
  const Index count = std::ssize(used_at_);
  if (count == 0) return 0;
  point_ = (point_.array().abs() < 1e-12).select(0, point_);
  slacks_.head(count) = -limits_.head(count);
  AddProduct(cuts_.topRows(count), point_, slacks_.head(count));
  const double least = slacks_.head(count).minCoeff();
  if (!(-least > worst)) return 0;
  const Index cut = std::find(slacks_.begin(), slacks_.end(), least) - slacks_.begin();
  used_at_[cut] = pivots_;
  entering_.b = limits_[cut];
  row_ = cuts_.row(cut);
  weights_.setZero();
  AddTransposedProduct(edges_, row_, weights_);
  return -least;
}

// The constraint whose multiplier reaches 0 first, or -1.
Index CoverProgram::FindLeaving(const Vector& lower, const Vector& upper) const {
  Index leaving = -1;
  double least = kInfinity;
  for (Index i = 0; i < weights_.size(); ++i) {
    const Index j = tight_[i].variable;
    if (weights_[i] < kSmallestPivot || (j >= 0 && lower[j] == upper[j])) continue;
    const double ratio = std::max(multipliers_[i], 0.0) / weights_[i];
    if (ratio < least) std::tie(least, leaving) = std::pair(ratio, i);
  }
  return leaving;
}

void CoverProgram::Pivot(Index leaving, double violation) {
  const double step = std::max(multipliers_[leaving], 0.0) / weights_[leaving];
  multipliers_ -= step * weights_;
  multipliers_[leaving] = step;
  edges_.col(leaving) /= weights_[leaving];
  for (Index i = 0; i < weights_.size(); ++i) {
    if (i != leaving && weights_[i] != 0) edges_.col(i) -= weights_[i] * edges_.col(leaving);
  }
  point_ += violation * edges_.col(leaving);
  tight_[leaving] = entering_;
  if (entering_.variable < 0) normals_.col(leaving) = row_;
  ++pivots_;
}

double CoverProgram::Bound(const Vector& lower, const Vector& upper, double step) {
  double bound = 0;
  double size = 0;
  reduced_ = costs_;
  const auto use = [&](double multiplier, const auto& normal, double b) {
    if (!(multiplier > 0)) return;
    reduced_ -= multiplier * normal;
    bound += multiplier * b;
    size += multiplier;
  };
  for (Index i = 0; i < costs_.size(); ++i) {
    if (tight_[i].variable >= 0) continue;
    use(multipliers_[i] - (step > 0 ? step * weights_[i] : 0), normals_.col(i), tight_[i].b);
  }
  if (entering_.variable < 0) use(step, row_, entering_.b);
  bound += reduced_.cwiseProduct(lower).cwiseMin(reduced_.cwiseProduct(upper)).sum();
  return std::isfinite(bound) ? bound - 1e-13 * size : 0;
}

double CoverProgram::Solve(const Vector& lower, const Vector& upper, double cutoff) {
  if (pivots_ - restarted_at_ > kPivotsPerRestart * costs_.size()) Restart();
  Aim(lower, upper);
  for (Index pivots = 1; pivots <= 20 * costs_.size(); ++pivots) {
    if (pivots % 32 == 0 && supervisor_.Cancelled()) break;
    if (costs_.dot(point_) > cutoff) {
      if (const double bound = Bound(lower, upper, 0); bound > cutoff) return bound;
    }
    const double violation = FindViolated(lower, upper);
    if (violation == 0) return Bound(lower, upper, 0);
    const Index leaving = FindLeaving(lower, upper);
    if (leaving >= 0) {
      Pivot(leaving, violation);
      continue;
    }
    // No z is feasible, so the multipliers can be moved as far as any bound needs.
    const double bound = Bound(lower, upper, 4 * (costs_.sum() + std::abs(cutoff)) / violation);
    if (bound > cutoff) return bound;
    break;
  }
  const double bound = Bound(lower, upper, 0);
  if (!supervisor_.Cancelled()) Restart();
  return bound;
}

}  // namespace faultline
