#include "core/detect/drift_check.h"

#include <algorithm>
#include <cmath>

#include "core/math/decompositions.h"
#include "core/math/distributions.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

// What the filter would absorb in this many frames does not last.
constexpr double kHorizon = 2000;
// A fault is left out if this little of it lasts.
constexpr double kFaint = 0.02;
// No frame counts for more than this many deviations, except in the quickest mean.
constexpr double kClip = 4;
constexpr std::array<double, 3> kFading = {0.8, 0.97, 0.995};
// The quickest mean that has this much support gives the size.
constexpr double kPlain = 200;
// The log-likelihood ratio at which an offset has ended.
constexpr double kDriftRecovered = 10;

}  // namespace

DriftDirections FindDriftDirections(const Plant& plant, const FilterDesign& filter) {
  const StateSpace& model = filter.model;
  const Index n = model.states();
  const Index m = model.outputs();
  std::vector<Candidate> faults;
  Matrix Bf = Matrix::Zero(n, MostCandidates(plant));
  Matrix Df = Matrix::Zero(m, Bf.cols());
  for (int i = 0; i < std::ssize(plant.faults); ++i) {
    if (plant.faults[i].kind != FaultKind::kBias) continue;
    Bf.col(std::ssize(faults)).head(plant.model.states()) = plant.faults[i].Bf;
    Df.col(std::ssize(faults)) = plant.faults[i].Df;
    faults.push_back(ListedFault(plant, i, 0));
  }
  for (Index i = 0; i < m; ++i) {
    const Candidate sensor{.channel = plant.ChannelOfOutput(i)};
    if (Mentions(faults, sensor)) continue;
    Df(i, std::ssize(faults)) = 1;
    faults.push_back(sensor);
  }

  // The fixed point of the recursion in signature.h.
  const Matrix whitening = WhiteningOf(filter.settled_correction);
  const Matrix gain = model.A * GainOf(filter.settled_correction) * whitening;
  const Matrix loop = (1 - 1 / kHorizon) * (model.A - gain * model.C);
  const Matrix lags = Solve(Matrix::Identity(n, n) - loop, Bf - gain * Df);
  const Matrix lasting = whitening * (model.C * lags + Df);
  const Vector sudden =
      (whitening * Df).colwise().norm() + (whitening * model.C * Bf).colwise().norm();

  DriftDirections result{.faults = {}, .directions = Matrix(faults.size(), m)};
  for (Index i = 0; i < std::ssize(faults); ++i) {
    const double norm = lasting.col(i).norm();
    if (!(norm > kFaint * sudden[i] && norm > 1e-100)) continue;
    result.directions.row(std::ssize(result.faults)) = lasting.col(i) / norm;
    result.faults.push_back(faults[i]);
    result.faults.back().size = 1 / norm;
  }
  result.directions.conservativeResize(std::ssize(result.faults), m);
  return result;
}

// A sum passes s once in about e^s / (h^2 / 2) frames, and recovery takes kDriftRecovered / (h^2 /
// 2).
double DriftCheck::ThresholdFor(Index tests, double share) {
  return 2 * std::log(2 * static_cast<double>(tests) * kDriftRecovered / share);
}

DriftCheck::DriftCheck(const Plant& plant, const DriftDirections& directions, double offset,
                       double threshold)
    : plant_(plant),
      directions_(directions),
      offset_(offset),
      threshold_(threshold),
      sums_(directions.directions.rows(), 2),
      starts_(sums_.rows(), 2),
      means_(directions.directions.cols(), kMeans),
      weights_(2, kMeans),
      projections_(sums_.rows()) {
  finding_.claim = Finding::kHint;
  finding_.candidates.reserve(directions.faults.size());
  Reset();
}

void DriftCheck::Reset() {
  open_ = false;
  for (Matrix* numbers : {&sums_, &starts_, &means_, &weights_}) numbers->setZero();
}

void DriftCheck::Take(int64_t frame, const Vector& whitened, int64_t& next_id) {
  if (sums_.size() == 0) return;
  projections_.setZero();
  AddProduct(directions_.directions, whitened, projections_);
  const double scale = kClip / std::max(projections_.cwiseAbs().maxCoeff(), kClip);
  for (int i = 0; i < kMeans; ++i) {
    means_.col(i) = kFading[i] * means_.col(i) + (i == 0 ? 1 : scale) * whitened;
    weights_(0, i) = kFading[i] * weights_(0, i) + 1;
    weights_(1, i) = kFading[i] * kFading[i] * weights_(1, i) + 1;
  }
  for (Index side = 0; side < 2; ++side) {
    const double slope = (side == 0 ? offset_ : -offset_) * scale;
    for (Index i = 0; i < projections_.size(); ++i) {
      if (sums_(i, side) == 0) starts_(i, side) = static_cast<double>(frame);
      sums_(i, side) = std::clamp(sums_(i, side) + slope * projections_[i] - offset_ * offset_ / 2,
                                  0.0, 2 * threshold_);
    }
  }

  if (open_) {
    const double level = std::copysign(std::clamp(std::abs(level_), offset_, 2 + offset_), level_);
    const double value = std::clamp(projections_[leader_], -kClip, kClip);
    recovery_ = std::max(0.0, recovery_ + level * (level / 2 - value));
    if (recovery_ > kDriftRecovered) return Reset();
    // On its way out, it keeps the size that it had.
    if (recovery_ > kDriftRecovered / 3) return;
  } else {
    Index fault = 0;
    Index side = 0;
    if (2 * sums_.maxCoeff(&fault, &side) <= threshold_) return;
    open_ = true;
    finding_.id = next_id++;
    onset_ = static_cast<int64_t>(starts_(fault, side));
    recovery_ = 0;
  }
  Describe(frame);
}

void DriftCheck::Describe(int64_t frame) {
  int chosen = 0;
  finding_.support = -1;
  for (int i = 0; i < kMeans && finding_.support < kPlain; ++i) {
    projections_.setZero();
    AddProduct(directions_.directions, means_.col(i), projections_);
    const double support = projections_.cwiseAbs2().maxCoeff() / weights_(1, i);
    if (support > finding_.support) std::tie(finding_.support, chosen) = std::pair(support, i);
  }
  projections_.setZero();
  AddProduct(directions_.directions, means_.col(chosen), projections_);
  // A mean that began before the onset is diluted.
  const double weight =
      std::min(weights_(0, chosen),
               (1 - std::pow(kFading[chosen], static_cast<double>(frame + 1 - onset_))) /
                   (1 - kFading[chosen]));
  const auto merit = [&](Index i) {
    const double unlisted = directions_.faults[i].fault < 0 ? 2 * std::log(kListedOdds) : 0;
    return projections_[i] * projections_[i] / weights_(1, chosen) - unlisted;
  };
  for (int i = 0; i < projections_.size(); ++i) leader_ = merit(i) > merit(leader_) ? i : leader_;
  level_ = projections_[leader_] / std::max(weight, 1.0);

  std::vector<Candidate>& candidates = finding_.candidates;
  candidates.clear();
  const double beside = means_.col(chosen).squaredNorm() / weights_(1, chosen) - finding_.support;
  if (beside > ChiSquareBound(static_cast<double>(means_.rows())) + finding_.support / 20) {
    candidates.push_back({.onset = onset_});
    return;
  }
  for (Index i = 0; i < projections_.size(); ++i) {
    Candidate candidate = directions_.faults[i];
    candidate.probability = std::exp((merit(i) - merit(leader_)) / 2);
    if (candidate.probability * kListedOdds <= 1.01) continue;
    const double unit = candidate.fault < 0 ? std::nan("") : candidate.size / std::max(weight, 1.0);
    candidate.onset = onset_;
    candidate.size = unit * projections_[i];
    candidate.size_sd = candidate.fault < 0 ? 0 : unit * std::sqrt(weights_(1, chosen));
    candidates.push_back(candidate);
  }
  Rank(candidates);
}

void DriftCheck::Transfer(Archive& archive) {
  for (Matrix* numbers : {&sums_, &starts_, &means_, &weights_}) archive.Transfer(*numbers);
  archive.Transfer(open_);
  archive.Transfer(leader_, 0, std::max(static_cast<int>(sums_.rows()) - 1, 0));
  if (!open_) return;
  faultline::Transfer(archive, finding_, true, plant_);
  archive.Transfer(onset_);
  archive.Transfer(level_);
  archive.Transfer(recovery_);
}

}  // namespace faultline
