#include "core/detect/added_noise.h"

#include <algorithm>
#include <cmath>

#include "core/math/decompositions.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

constexpr int kShortestBlock = 8;
// The response is summed over so many frames, or until its square is this small.
constexpr int kLongestResponse = 100;
constexpr double kFaded = 1e-6;
// One block shrinks S by no more than this factor in any direction, and never below this share of a
// healthy sensor's variance.
constexpr double kShrinking = 16;
constexpr double kLeast = 0.05;
// A block that is this unlikely, in twice the log likelihood, starts the mean afresh.
constexpr double kChanged = 25;

Index MostUnknowns(Index outputs) {
  const Index correlated = std::min<Index>(outputs, AddedNoise::kMostCorrelated);
  return std::max(outputs, correlated * (correlated + 1) / 2);
}

}  // namespace

AddedNoise::AddedNoise(const FilterDesign& design, int block, int memory)
    : block_(block),
      memory_(memory),
      healthy_variances_(
          WhiteningOf(design.settled_correction).colwise().squaredNorm().cwiseInverse()),
      covariance_(Matrix::Zero(design.model.outputs(), design.model.outputs())),
      root_(covariance_),
      excess_(covariance_),
      counts_(covariance_),
      tracer_(design.model),
      system_(MostUnknowns(root_.rows()) + 1, MostUnknowns(root_.rows()) + 1),
      lags_(design.model.states(), root_.rows()),
      responses_(root_.rows(), root_.rows()),
      no_state_(Vector::Zero(lags_.rows())),
      impulse_(root_.rows()),
      signature_(root_.rows()) {
  noisy_.reserve(root_.rows());
  pairs_.reserve(system_.rows());
}

void AddedNoise::List() {
  noisy_.clear();
  pairs_.clear();
  for (Index i = 0; i < covariance_.rows(); ++i) {
    if (Has(i)) noisy_.push_back(i);
  }
  for (Index a = 0; a < std::ssize(noisy_); ++a) {
    for (Index b = noisy_.size() > kMostCorrelated ? a : 0; b <= a; ++b) pairs_.emplace_back(a, b);
  }
}

void AddedNoise::Set(Index output, double variance, int frames) {
  covariance_.row(output).setZero();
  covariance_.col(output).setZero();
  covariance_(output, output) = variance;
  List();
  if (noisy_.size() > kMostCorrelated) {
    covariance_.triangularView<Eigen::StrictlyLower>().setZero();
    covariance_.triangularView<Eigen::StrictlyUpper>().setZero();
  }
  Factor();
  excess_.setZero();
  counts_.setZero();
  block_frames_ = 0;
  if (variance == 0) return;
  frames_ = frames;
  provisional_ = true;
}

void AddedNoise::Factor() {
  root_ = covariance_;
  Eliminate(root_);
  for (Index j = 0; j < root_.cols(); ++j) {
    for (Index i = j + 1; i < root_.rows(); ++i) root_(j, i) = std::exchange(root_(i, j), 0);
  }
}

void AddedNoise::Take(const HealthyFilter& filter, const Remainder& remainder) {
  const auto whitening = WhiteningOf(filter.correction());
  const auto weighted = remainder.scores().cwiseProduct(remainder.sharpness());
  Index present = 0;
  for (const auto& [a, b] : pairs_) {
    const Index i = noisy_[a];
    const Index j = noisy_[b];
    if (remainder.sharpness()[i] == 0 || remainder.sharpness()[j] == 0) continue;
    excess_(i, j) += weighted[i] * weighted[j] - whitening.col(i).dot(whitening.col(j));
    ++counts_(i, j);
    present += a == b ? 1 : 0;
  }
  if (present == 0) return;
  const int shortest =
      kShortestBlock + 2 * static_cast<int>(std::min<size_t>(noisy_.size(), kMostCorrelated));
  const int length =
      std::max(provisional_ ? 0 : std::min(static_cast<int>(frames_), block_), shortest);
  // The response is that of the current gain, which should be one for all the noisy sensors.
  if (++block_frames_ < (present == std::ssize(noisy_) ? length : 2 * length)) return;
  Solve(filter, remainder);
  excess_.setZero();
  counts_.setZero();
  block_frames_ = 0;
}

// In units of each sensor's sharpness, so that the system is near the identity.
void AddedNoise::Solve(const HealthyFilter& filter, const Remainder& remainder) {
  const Index unknowns = std::ssize(pairs_);
  auto system = system_.topLeftCorner(unknowns + 1, unknowns + 1);
  system.setZero();
  Respond(filter, remainder, system.topLeftCorner(unknowns, unknowns));
  bool changed = false;
  for (Index p = 0; p < unknowns; ++p) {
    const Index i = noisy_[pairs_[p].first];
    const Index j = noisy_[pairs_[p].second];
    const double scale = counts_(i, j) * remainder.sharpness()[i] * remainder.sharpness()[j];
    if (scale == 0) {
      system.row(p).setZero();
      system(p, p) = 1;
      continue;
    }
    const double excess = system(p, unknowns) = excess_(i, j) / scale;
    changed = changed || (i == j && !(counts_(i, j) * (excess - std::log1p(excess)) < kChanged));
  }
  if (!SolveAugmented(system)) return;
  // Noise that several sensors share hardly shows in any one's score, and nor does its end.
  for (Index p = 0; p < unknowns; ++p) {
    const Index i = noisy_[pairs_[p].first];
    if (pairs_[p].first != pairs_[p].second || remainder.sharpness()[i] == 0) continue;
    const double change = system(p, unknowns) / std::pow(remainder.sharpness()[i], 2);
    const double ratio = std::max(1 + change / (covariance_(i, i) + healthy_variances_[i]), 0.05);
    changed = changed || (ratio < 1 && counts_(i, i) * (ratio - 1 - std::log(ratio)) > kChanged);
  }
  // A block in which the noise has changed holds some of each level, so it is provisional too.
  const bool afresh = std::exchange(provisional_, changed) || changed;
  frames_ = std::min<double>((afresh ? 0 : frames_) + block_frames_, memory_);
  Blend(system.col(unknowns).head(unknowns), std::min(block_frames_ / frames_, 1.0), remainder);
}

void AddedNoise::Respond(const HealthyFilter& filter, const Remainder& remainder,
                         MatrixRef system) {
  const Index count = std::ssize(noisy_);
  const auto whitening = WhiteningOf(filter.correction());
  const auto unit = [&](Index a) {
    const double sharpness = remainder.sharpness()[noisy_[a]];
    return sharpness > 0 ? 1 / sharpness : 0;
  };
  auto G = responses_.topLeftCorner(count, count);
  tracer_.set_model(filter.model());
  lags_.setZero();
  for (int lag = 0; lag < kLongestResponse; ++lag) {
    for (Index c = 0; c < count; ++c) {
      impulse_.setZero();
      impulse_[noisy_[c]] = lag == 0 ? unit(c) : 0;
      tracer_.Predict(no_state_, lags_.col(c));
      tracer_.Correct(filter.correction(), impulse_, lags_.col(c), signature_);
      for (Index a = 0; a < count; ++a)
        G(a, c) = unit(a) * whitening.col(noisy_[a]).dot(signature_);
    }
    for (Index q = 0; q < system.cols(); ++q) {
      const auto [c, d] = pairs_[q];
      for (Index p = 0; p < system.rows(); ++p) {
        const auto [a, b] = pairs_[p];
        system(p, q) += G(a, c) * G(b, d) + (c == d ? 0 : G(a, d) * G(b, c));
      }
    }
    if (lag > lags_.rows() && G.squaredNorm() < kFaded) break;
  }
}

// S = S / kShrinking + the positive semidefinite part of the rest of S + weight dS.
void AddedNoise::Blend(ConstVectorRef changes, double weight, const Remainder& remainder) {
  const Index count = std::ssize(noisy_);
  auto rest = responses_.topLeftCorner(count, count);
  auto deviations = signature_.head(count);
  for (Index a = 0; a < count; ++a) deviations[a] = std::sqrt(covariance_(noisy_[a], noisy_[a]));
  for (Index p = 0; p < changes.size(); ++p) {
    const auto [a, b] = pairs_[p];
    const double scale = remainder.sharpness()[noisy_[a]] * remainder.sharpness()[noisy_[b]];
    const double change = scale > 0 ? weight * changes[p] / scale : 0;
    rest(a, b) = rest(b, a) = ((1 - 1 / kShrinking) * covariance_(noisy_[a], noisy_[b]) + change) /
                              (deviations[a] * deviations[b]);
  }
  if (count <= kMostCorrelated) ProjectSemidefinite(rest);
  for (const auto& [a, b] : pairs_) {
    double& entry = covariance_(noisy_[a], noisy_[b]);
    const double part = a == b ? std::max(rest(a, b), 0.0) : rest(a, b);
    entry = entry / kShrinking + part * deviations[a] * deviations[b];
    if (a == b) entry = std::max(entry, kLeast * healthy_variances_[noisy_[a]]);
    covariance_(noisy_[b], noisy_[a]) = entry;
  }
  Factor();
}

void AddedNoise::Transfer(Archive& archive) {
  bool any = !noisy_.empty();
  archive.Transfer(any);
  if (!any) return;
  for (Matrix* numbers : {&covariance_, &excess_, &counts_}) archive.Transfer(*numbers);
  archive.Transfer(frames_);
  archive.Transfer(provisional_);
  archive.Transfer(block_frames_, 0, INT32_MAX - 1);
  List();
  Factor();
}

}  // namespace faultline
