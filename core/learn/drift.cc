#include "core/learn/drift.h"

#include <algorithm>
#include <cmath>

#include "core/learn/moments.h"
#include "core/math/decompositions.h"

namespace faultline {
namespace {

// With this share of its variance between the fifths, a series has some ten independent values.
constexpr double kDriftShare = 0.3;
// Frames x (1 - autocorrelation), which a random walk passes once in a hundred times.
constexpr double kUnitRoot = 20.7;

Vector Departures(const Series& series, Index output, double gain) {
  Vector z = series.values.row(output);
  for (const Index start : series.starts) {
    double level = 0;
    double seen = 0;
    for (double& value : z.segment(start, series.EndOf(start) - start)) {
      if (std::isnan(value)) continue;
      value -= level;
      // As in a filter that starts anywhere, the first level is the mean so far.
      level += std::max(gain, 1 / ++seen) * value;
      if (seen == 1) value = 0;
    }
  }
  return z;
}

double VarianceBetweenFolds(const Vector& values) {
  Vector means(kFolds);
  for (Index fold = 0; fold < kFolds; ++fold) {
    const Fold span = FoldOf(values.size(), fold);
    const auto part = values.segment(span.first, span.size).array();
    const auto present = static_cast<double>((!part.isNaN()).count());
    means[fold] = part.isNaN().select(0, part).sum() / std::max(present, 1.0);
  }
  return (means.array() - means.mean()).square().mean();
}

// What is left of an output after a regression on the inputs, each through first-order lags.
Vector LessInputs(const Series& series, Index output) {
  const Vector gains{{1, 1. / 4, 1. / 16, 1. / 64, 1. / 256}};
  const Index size = series.inputs() * gains.size() + 1;
  Vector left = series.values.row(output);
  const auto for_each_frame = [&](const auto& visit) {
    Vector lagged = Vector::Ones(size);
    auto bank = lagged.head(size - 1).reshaped(series.inputs(), gains.size());
    for (Index k = 0; k < series.frames(); ++k) {
      const bool first = series.StartOf(k) == k;
      for (Index j = 0; j < gains.size(); ++j)
        bank.col(j) +=
            (first ? 1 : gains[j]) * (series.values.col(k).tail(series.inputs()) - bank.col(j));
      if (!std::isnan(left[k])) visit(k, lagged);
    }
  };
  Matrix normal = 1e-6 * Matrix::Identity(size, size);
  Vector right = Vector::Zero(size);
  // A few thousand frames are plenty.
  const Index stride = series.frames() / std::max<Index>(2000, 10 * size) + 1;
  Index seen = 0;
  for_each_frame([&](Index k, const Vector& lagged) {
    if (seen++ % stride != 0) return;
    normal.noalias() += lagged * lagged.transpose();
    right += lagged * left[k];
  });
  const Vector weights = Solve(normal, right);
  for_each_frame([&](Index k, const Vector& lagged) { left[k] -= weights.dot(lagged); });
  return left;
}

double MeanSquare(const Vector& values) {
  const auto missing = values.array().isNaN();
  return missing.select(0, values.array().square()).sum() / static_cast<double>((!missing).count());
}

// A smooth drift may happen to turn round within the series. Dickey and Fuller's test finds it, but
// would also find a slow channel that the other channels account for, and so keep watch on.
bool IsLoneRandomWalk(const Series& series, Index output) {
  const Vector values = series.values.row(output);
  const Index frames = values.size();
  const double changes = MeanSquare(values.tail(frames - 1) - values.head(frames - 1));
  if (!(static_cast<double>(frames) * changes / 2 < kUnitRoot * MeanSquare(values))) return false;
  Matrix others = series.values.array().isNaN().select(0, series.values);
  const Vector cross = others * others.row(output).transpose();
  others.row(output).setZero();
  Matrix normal = others * others.transpose();
  normal.diagonal().array() += 1e-6 * static_cast<double>(frames);
  return MeanSquare(values - others.transpose() * Solve(normal, cross)) >
         kDriftShare * MeanSquare(values);
}

}  // namespace

double DriftGain(const Series& series, Index output) {
  const Vector values = series.values.row(output);
  const double most = kDriftShare * MeanSquare(values);
  if (VarianceBetweenFolds(values) <= most && !IsLoneRandomWalk(series, output)) return 0;
  if (series.inputs() > 0 && VarianceBetweenFolds(LessInputs(series, output)) <= most / 2) return 0;
  std::pair<double, double> best = {kInfinity, 0};
  for (const double gain : {1.0, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02})
    best = std::min(best, {MeanSquare(Departures(series, output, gain)), gain});
  return best.second;
}

void RemoveLevel(Series& series, Index output, double gain) {
  series.values.row(output) = Departures(series, output, gain);
}

}  // namespace faultline
