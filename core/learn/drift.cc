#include "core/learn/drift.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/learn/moments.h"
#include "core/math/decompositions.h"

namespace faultline {
namespace {

// With this share of its variance between the fifths, a series has some ten independent values.
constexpr double kDriftShare = 0.3;
// Frames x (1 - autocorrelation), which a random walk passes once in a hundred times.
constexpr double kUnitRoot = 20.7;
// Any two trends fit each other fairly well, so sharing a level takes a fit that leaves this
// little.
constexpr double kLeftOfDrift = 0.005;

// As in a filter that starts anywhere, a stretch's first levels are the mean so far.
Vector Levels(const Series& series, Index output, double gain) {
  Vector levels(series.frames());
  for (const Index start : series.starts) {
    double level = 0;
    double seen = 0;
    for (Index k = start, end = series.EndOf(start); k < end; ++k) {
      const double value = series.values(output, k);
      levels[k] = seen == 0 && !std::isnan(value) ? value : level;
      if (!std::isnan(value)) level += std::max(gain, 1 / ++seen) * (value - level);
    }
  }
  return levels;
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

// The gain that predicts the output best, or 0 if it does not drift.
double DriftGain(const Series& series, Index output) {
  const Vector values = series.values.row(output);
  const double most = kDriftShare * MeanSquare(values);
  if (VarianceBetweenFolds(values) <= most && !IsLoneRandomWalk(series, output)) return 0;
  if (series.inputs() > 0 && VarianceBetweenFolds(LessInputs(series, output)) <= most / 2) return 0;
  std::pair<double, double> best = {kInfinity, 0};
  for (const double gain : {1.0, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02})
    best = std::min(best, {MeanSquare(values - Levels(series, output, gain)), gain});
  return best.second;
}

// The output's weights on the levels so far, if they leave next to none of its drift.
std::optional<Vector> SharedDrift(const Vector& values, const Matrix& levels) {
  if (levels.cols() == 0) return std::nullopt;
  const Vector present = (!values.array().isNaN()).cast<double>();
  const Matrix seen = present.asDiagonal() * levels;
  Matrix normal = seen.transpose() * seen;
  normal.diagonal().array() += 1e-9 * present.sum();
  const Vector weights =
      Solve(normal, seen.transpose() * values.array().isNaN().select(0, values).matrix());
  const Vector left = values - levels * weights;
  const double drift = VarianceBetweenFolds(left);
  if (drift > kLeftOfDrift * VarianceBetweenFolds(values) ||
      drift > kDriftShare / 3 * MeanSquare(left))
    return std::nullopt;
  return weights;
}

}  // namespace

double MeanSquare(const Vector& values) {
  const auto missing = values.array().isNaN();
  return missing.select(0, values.array().square()).sum() / static_cast<double>((!missing).count());
}

Drift FindDrift(const Series& series, const std::vector<Index>& candidates,
                Supervisor& supervisor) {
  Drift drift{Vector::Zero(series.outputs), Matrix::Zero(series.outputs, series.outputs)};
  std::vector<Index> leaders;
  Matrix levels(series.frames(), 0);
  for (const Index i : candidates) {
    const double gain = supervisor.Cancelled() ? 0 : DriftGain(series, i);
    if (gain == 0) continue;
    if (const std::optional<Vector> weights = SharedDrift(series.values.row(i), levels)) {
      drift.loadings(i, leaders) = weights->transpose();
      continue;
    }
    drift.gains[i] = gain;
    drift.loadings(i, i) = 1;
    leaders.push_back(i);
    levels.conservativeResize(Eigen::NoChange, std::ssize(leaders));
    levels.rightCols(1) = Levels(series, i, gain);
  }
  return drift;
}

Series WithoutLevels(Series series, const Drift& drift) {
  // No output with a level has a loading on another's, so each is still whole when its turn comes.
  for (Index i = 0; i < series.outputs; ++i) {
    if (drift.gains[i] > 0)
      series.values.topRows(series.outputs) -=
          drift.loadings.col(i) * Levels(series, i, drift.gains[i]).transpose();
  }
  return series;
}

}  // namespace faultline
