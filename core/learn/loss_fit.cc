#include "core/learn/loss_fit.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/math/decompositions.h"

namespace faultline {
namespace {

constexpr int kRegressors = kBaselineTerms + 1;  // And the label.
constexpr int kFitVariables = kRegressors + kTorqueSamples;
// A label is wrong if the loss is this far from it, and this many deviations.
constexpr double kWrongLoss = 0.6, kWrongDeviations = 6;

struct LossMoments {
  Matrix products = Matrix::Zero(kFitVariables, kFitVariables);
  double count = 0;
};

struct Regression {
  Matrix coefficients;  // Regressors x samples: B', then d'.
  Matrix covariance;    // S

  TorqueSamples Shift() const { return coefficients.row(kBaselineTerms).transpose(); }
  LossTest WithWeights(const TorqueSamples& weights) const {
    const double shift = weights.dot(Shift());
    const TorqueSamples scaled = shift == 0 ? TorqueSamples::Zero().eval() : weights / shift;
    return {scaled, coefficients.topRows<kBaselineTerms>() * scaled};
  }
  LossTest Best(const Matrix& doubt) const {
    Matrix padded = covariance + doubt;
    // A wheel with few teeth gives samples that depend on one another.
    padded.diagonal().array() += 1e-6 * padded.diagonal().mean() + 1e-100;
    return WithWeights(Solve(padded, Shift()));
  }
};

Regression Regress(const LossMoments& moments) {
  const Matrix& all = moments.products;
  // On a steady engine the terms are all but collinear, and one may be 0.
  const Vector scales = (all.diagonal().head<kRegressors>().array() + 1e-100).rsqrt();
  Matrix gram =
      scales.asDiagonal() * all.topLeftCorner<kRegressors, kRegressors>() * scales.asDiagonal();
  gram.diagonal().array() += 1e-7;
  const Matrix cross = all.topRightCorner<kRegressors, kTorqueSamples>();
  const Matrix coefficients = scales.asDiagonal() * Solve(gram, scales.asDiagonal() * cross);
  const Matrix explained = cross.transpose() * coefficients;
  return {coefficients, (all.bottomRightCorner<kTorqueSamples, kTorqueSamples>() - explained) /
                            std::max(moments.count, 1.0)};
}

// By the label, with those that are set aside left out.
struct LossClasses {
  std::array<double, 2> count{}, sum{}, squares{};

  void Add(bool misfired, double loss) {
    const int label = misfired ? 1 : 0;
    ++count[label];
    sum[label] += loss;
    squares[label] += loss * loss;
  }
  double Mean(int label) const { return sum[label] / std::max(count[label], 1.0); }
  double Variance(int label) const {
    return std::max((squares[label] - sum[label] * Mean(label)) / std::max(count[label] - 1, 1.0),
                    1e-12);
  }
  // Of the misfires' normal distribution from that of health.
  double Divergence() const {
    const double ratio = Variance(1) / Variance(0);
    return (std::pow(Mean(1) - Mean(0), 2) / Variance(0) + ratio - 1 - std::log(ratio)) / 2;
  }
};

LossFit FitWithout(const std::vector<LabelledCombustion>& combustions,
                   const std::vector<bool>& set_aside, const Matrix& doubt,
                   const TorqueSamples& plain) {
  std::array<LossMoments, kLossFolds> folds;
  Vector values(kFitVariables);
  for (size_t i = 0; i < combustions.size(); ++i) {
    const auto& [combustion, misfired, fold] = combustions[i];
    if (set_aside[i]) continue;
    values << combustion.terms, misfired ? 1 : 0, combustion.torques;
    folds[fold].products.noalias() += values * values.transpose();
    ++folds[fold].count;
  }
  const auto regress_without = [&](int left_out) {
    LossMoments moments;
    for (int fold = 0; fold < kLossFolds; ++fold) {
      if (fold == left_out) continue;
      moments.products += folds[fold].products;
      moments.count += folds[fold].count;
    }
    return Regress(moments);
  };
  std::array<LossTest, kLossFolds> tuned_tests, plain_tests;
  for (int fold = 0; fold < kLossFolds; ++fold) {
    const Regression regression = regress_without(fold);
    tuned_tests[fold] = regression.Best(doubt);
    plain_tests[fold] = regression.WithWeights(plain);
  }
  LossFit fit{regress_without(-1).Best(doubt), {}};
  LossClasses tuned, plainly;
  for (size_t i = 0; i < combustions.size(); ++i) {
    const auto& [combustion, misfired, fold] = combustions[i];
    fit.losses.push_back(tuned_tests[fold].Loss(combustion));
    if (set_aside[i]) continue;
    tuned.Add(misfired, fit.losses.back());
    plainly.Add(misfired, plain_tests[fold].Loss(combustion));
  }
  fit.test.spread = std::sqrt(tuned.Variance(0));
  fit.divergence = tuned.Divergence();
  fit.plain_divergence = plainly.Divergence();
  return fit;
}

}  // namespace

LossFit FitLoss(const std::vector<LabelledCombustion>& combustions, const Matrix& doubt,
                const TorqueSamples& plain) {
  std::vector<bool> set_aside(combustions.size());
  LossFit fit = FitWithout(combustions, set_aside, doubt, plain);
  std::vector<double> errors;
  errors.reserve(combustions.size());
  for (size_t i = 0; i < combustions.size(); ++i)
    errors.push_back(std::abs(fit.losses[i] - (combustions[i].misfired ? 1 : 0)));
  std::vector<double> sorted = errors;
  const auto middle = sorted.begin() + std::ssize(sorted) / 2;
  std::nth_element(sorted.begin(), middle, sorted.end());
  const double bound = std::max(kWrongLoss, kWrongDeviations * 1.48 * *middle);
  for (size_t i = 0; i < errors.size(); ++i) set_aside[i] = errors[i] > bound;
  if (std::find(set_aside.begin(), set_aside.end(), true) == set_aside.end()) return fit;
  return FitWithout(combustions, set_aside, doubt, plain);
}

}  // namespace faultline
