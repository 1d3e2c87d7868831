#include "core/detect/variance_check.h"

#include <algorithm>
#include <cmath>

#include "core/math/distributions.h"

namespace faultline {
namespace {

constexpr int kShortest = 4;
// The fewest scores that can be called white, and systematic. With many, they must be one or other.
constexpr int kEnoughForWhite = 5;
constexpr int kEnoughForSystematic = 8;
constexpr int kMany = 24;
// The sign test's level, in deviations: about 1%.
constexpr double kLopsided = 2.7;
// In twice the log likelihood: what makes a sensor plainly too loud, and the most that a wild frame
// which is no part of a rival explanation counts against that.
constexpr double kPlainlyLoud = 7;
constexpr double kStrayFrame = 25;

// Twice the log-likelihood ratio of the likeliest variance above 1.
double Gain(double sum, double count) {
  return sum > count && count > 0 ? sum - count - count * std::log(sum / count) : 0;
}

std::vector<int> LengthsUpTo(int window) {
  std::vector<int> lengths;
  for (int length = kShortest; 4 * length < 3 * window; length *= 2) lengths.push_back(length);
  lengths.push_back(window);
  return lengths;
}

}  // namespace

double VarianceCheck::ThresholdFor(Index outputs, int window, double share) {
  constexpr double kWake = 20;  // Frames.
  const auto tests = static_cast<double>(outputs * std::ssize(LengthsUpTo(window)));
  return std::pow(NormalTailQuantile(share / (tests * kWake)), 2);
}

VarianceCheck::VarianceCheck(Index outputs, int window, double threshold)
    : window_(window),
      clip_(std::clamp(0.4 * threshold, 9.0, 16.0)),
      lengths_(LengthsUpTo(window)),
      scores_(Matrix::Constant(outputs, window, kNaN)),
      whitened_(Matrix::Zero(outputs, window)),
      sums_(Matrix::Zero(outputs, std::ssize(lengths_))),
      counts_(sums_),
      statistics_(Vector::Zero(outputs)),
      totals_(outputs, 3) {}

void VarianceCheck::Take(ConstVectorRef scores, ConstVectorRef whitened) {
  newest_ = (newest_ + 1) % window_;
  for (Index j = 0; j < sums_.cols(); ++j) {
    const auto leaving = scores_.col(Slot(lengths_[j]));
    for (Index i = 0; i < scores.size(); ++i) {
      for (const auto& [score, sign] : {std::pair{scores[i], 1}, {leaving[i], -1}}) {
        if (std::isnan(score)) continue;
        sums_(i, j) += sign * Square(score);
        counts_(i, j) += sign;
      }
    }
  }
  scores_.col(newest_) = scores;
  whitened_.col(newest_) = whitened;
  Judge();
}

void VarianceCheck::Judge() {
  for (Index i = 0; i < sums_.rows(); ++i) {
    // A cheap estimate, low by the third order, picks the length, which leaves one logarithm.
    Index best = 0;
    double most = 0;
    for (Index j = 0; j < sums_.cols(); ++j) {
      const double excess = std::max(sums_(i, j) - counts_(i, j), 0.0);
      const double estimate = excess * excess / (2 * counts_(i, j) + 1.2 * excess + 1e-6);
      if (estimate > most) std::tie(most, best) = std::pair(estimate, j);
    }
    const double count = std::max(counts_(i, best), 1.0);
    statistics_[i] = (1 - 1 / (3 * count)) * Gain(sums_(i, best), counts_(i, best));
  }
}

void VarianceCheck::Forget(int64_t age) {
  for (Index back = 0; back <= std::min<int64_t>(age, window_ - 1); ++back) {
    auto scores = scores_.col(Slot(back));
    for (Index i = 0; i < scores.size(); ++i) {
      for (Index j = 0; j < sums_.cols() && !std::isnan(scores[i]); ++j) {
        if (back >= lengths_[j]) continue;
        sums_(i, j) -= Square(scores[i]);
        --counts_(i, j);
      }
    }
    scores.setConstant(kNaN);
  }
  Judge();
}

VarianceCheck::Spell VarianceCheck::Examine(Index output) const {
  Spell spell{.output = output};
  double sum = 0;
  double count = 0;
  double most = 0;
  for (int age = 0; age < window_; ++age) {
    const double score = scores_(output, Slot(age));
    if (std::isnan(score)) continue;
    sum += Square(score);
    if (const double gain = Gain(sum, ++count); gain > most)
      std::tie(most, spell.frames) = std::pair(gain, age + 1);
  }

  const Moments all = Measure(output, spell.frames, window_);
  if (all.count > 0) spell.variance = all.unclipped / all.count;
  if (all.count < kEnoughForWhite) return spell;
  const bool lopsided = std::abs(all.signs) > kLopsided * std::sqrt(all.count);
  const bool offset = all.sum * all.sum / all.count > Gain(all.squares, all.count);
  if (!lopsided && !offset && all.Roughness() > 0.55) {
    // Quiet frames look white, so it must be loud and rough to the last.
    const Moments last = Measure(output, spell.frames, kEnoughForWhite);
    if (last.Roughness() > 0.3 && 2 * (last.squares / last.count - 1) > all.squares / all.count - 1)
      spell.shape = Spell::kWhite;
  } else if (all.count >= kMany || (all.count >= kEnoughForSystematic &&
                                    all.UnclippedRoughness() < (lopsided ? 0.2 : 0.1) * all.count /
                                                                   kEnoughForSystematic)) {
    spell.shape = Spell::kSystematic;
  }
  return spell;
}

Index VarianceCheck::FirstWild(int frames) const {
  for (int age = frames - 1; age >= 0; --age) {
    Index output = 0;
    const auto squares = scores_.col(Slot(age)).array().square();
    if (squares.isNaN().select(0, squares).maxCoeff(&output) > clip_) return output;
  }
  return -1;
}

VarianceCheck::Moments VarianceCheck::Measure(Index output, int frames, int most) const {
  const double limit = std::sqrt(clip_);
  Moments moments;
  double later = 0;
  for (int age = 0; age < frames && moments.count < most; ++age) {
    const double score = scores_(output, Slot(age));
    if (std::isnan(score)) continue;
    const double clipped = std::clamp(score, -limit, limit);
    moments.unclipped += score * score;
    moments.sum += clipped;
    moments.squares += clipped * clipped;
    moments.signs += score > 0 ? 1 : -1;
    if (moments.count++ > 0) {
      moments.differences += std::pow(clipped - std::clamp(later, -limit, limit), 2);
      moments.unclipped_differences += std::pow(score - later, 2);
    }
    later = score;
  }
  return moments;
}

// A filter spreads one sensor's noise over the others in later frames. That costs the right model
// nothing, so all that is plainly too loud is counted as one source.
double VarianceCheck::Support(int64_t age) const {
  totals_.setZero();
  double support = 0;
  double frames = 0;
  for (int back = 0; back < window_; ++back) {
    const auto scores = scores_.col(Slot(back));
    if (scores.array().isNaN().all()) continue;
    const auto square = [&](double value) {
      return back > age ? std::min(value * value, kStrayFrame) : value * value;
    };
    double excess = 0;
    for (Index i = 0; i < totals_.rows(); ++i) {
      if (!std::isnan(scores[i])) {
        totals_(i, 0) += square(scores[i]);
        totals_(i, 1) += square(whitened_(i, Slot(back)));
        ++totals_(i, 2);
      }
      support = std::max(support, Gain(totals_(i, 0), totals_(i, 2)));
      if (Gain(totals_(i, 1), totals_(i, 2)) > kPlainlyLoud)
        excess += totals_(i, 1) - totals_(i, 2);
    }
    ++frames;
    support = std::max(support, Gain(frames + excess, frames));
  }
  return support;
}

void VarianceCheck::Transfer(Archive& archive) {
  archive.Transfer(newest_, 0, window_ - 1);
  for (Matrix* numbers : {&scores_, &whitened_, &sums_, &counts_}) archive.Transfer(*numbers);
}

}  // namespace faultline
