#include "core/learn/identification.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/learn/realization.h"
#include "core/math/decompositions.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kFewestFrames = 50;
constexpr Index kMostRegressors = 320;
// Floors, as shares of a channel's own deviation, and of its innovation's.
constexpr double kLeastFloor = 1e-5;
constexpr double kFloorOfSignal = 0.01;
constexpr double kFloorOfInnovation = 0.2;
// In the log of the innovations' variance: what more lags, or more states, must gain.
constexpr double kWorthLags = 0.002;
constexpr double kWorthStates = 0.005;

std::vector<Index> LagsToTry(const Series& series) {
  std::vector<Index> tried = {1};
  const size_t all = UsableFrames(series, 1).size();
  for (const Index lags : {2, 3, 5, 8, 13, 20, 32, 48}) {
    // The last is for dead times.
    if (lags > 32 && series.inputs() == 0) break;
    const size_t usable = UsableFrames(series, lags).size();
    if (lags * series.channels() <= kMostRegressors && usable >= 20 * static_cast<size_t>(lags) &&
        usable >= all * 3 / 4)
      tried.push_back(lags);
  }
  return tried;
}

Series HoldMissing(Series series) {
  for (Index k = 0; k < series.frames(); ++k) {
    auto frame = series.values.col(k).array();
    if (series.StartOf(k) == k) {
      frame = frame.isNaN().select(0, frame);
    } else {
      frame = frame.isNaN().select(series.values.col(k - 1), frame);
    }
  }
  return series;
}

// Puts in place of each missing output what the past and the other outputs predict.
void Impute(const Series& logged, const Moments& moments, const Autoregression& fit,
            Series& filled) {
  const Index m = logged.outputs;
  const Matrix precision = Solve(fit.covariance, Matrix::Identity(m, m));
  const Matrix& weights = fit.weights.back();
  for (Index k = 0; k < logged.frames(); ++k) {
    if (!logged.values.col(k).hasNaN() || k < logged.StartOf(k) + fit.lags) continue;
    std::vector<Index> missing;
    for (Index i = 0; i < m; ++i) {
      if (std::isnan(logged.values(i, k))) missing.push_back(i);
    }
    const Vector window = WindowAt(filled, k, fit.lags) - moments.mean.head(m + weights.rows());
    const Vector pull =
        precision * (window.head(m) - weights.transpose() * window.tail(weights.rows()));
    const Vector excess = Solve(precision(missing, missing), pull(missing));
    // An unstable regression must not run away over a long absence.
    for (Index j = 0; j < excess.size(); ++j) {
      double& value = filled.values(missing[j], k);
      value = std::clamp(value - excess[j], -10.0, 10.0);
    }
  }
}

// A log's means are a little off the plant's equilibrium, by what its ends differ. With a precise
// sensor that is many deviations.
Vector FindShift(const Moments& moments, const Autoregression& fit, const Vector& freedom,
                 double frames) {
  const Index m = moments.outputs;
  const Matrix& weights = fit.weights.back();
  const Vector intercept =
      moments.mean.head(m) - weights.transpose() * moments.mean.segment(m, weights.rows());
  Matrix effect = Matrix::Identity(m, m);
  for (Index lag = 1; lag <= fit.lags; ++lag)
    effect -= weights.middleRows(lag * moments.channels - m, m).transpose();
  effect *= freedom.asDiagonal();
  const Matrix weighed = frames * Solve(fit.covariance, effect).transpose();
  return freedom.cwiseProduct(
      Vector(Solve(weighed * effect + Matrix::Identity(m, m), weighed * intercept)));
}

std::vector<OrderTrial> TryOrders(const Moments& moments,
                                  const std::vector<Realization>& realizations, Index most,
                                  Supervisor& supervisor) {
  std::vector<OrderTrial> trials;
  double least = kInfinity;
  for (Index states = 1; !supervisor.Cancelled();
       states = std::min(states + states / 6 + 1, most)) {
    Matrix covariance = Matrix::Zero(moments.outputs, moments.outputs);
    for (Index fold = 0; fold < kFolds; ++fold)
      covariance += ErrorCovariance(moments.folds[fold], realizations[fold].Weights(states));
    least = std::min(least, trials.emplace_back(OrderTrial{states, CostOf(covariance)}).error);
    if (states == most) break;
  }
  for (OrderTrial& trial : trials) trial.error = std::exp((trial.error - least) / 2);
  return trials;
}

}  // namespace

absl::StatusOr<Identification> Identify(const Series& series, const IdentificationOptions& options,
                                        Supervisor& supervisor) {
  const Index m = series.outputs;
  const std::vector<Index> lags = LagsToTry(series);
  const std::vector<Index> frames = UsableFrames(series, lags.back());
  if (frames.size() < kFewestFrames) {
    return absl::FailedPreconditionError(
        absl::StrCat("the logs have ", frames.size(),
                     " frames that follow on from another, but learning needs at least ",
                     kFewestFrames, ", and is better for thousands"));
  }

  // Drafts fill in what is missing, and tell how small each floor must be to do no harm.
  Series filled = HoldMissing(series);
  Vector floors = Vector::Constant(series.channels(), kLeastFloor);
  const Index draft_lags =
      *std::prev(std::upper_bound(lags.begin() + 1, lags.end(), 100 / series.channels()));
  const int drafts = series.values.hasNaN() ? 5 : 1;
  Vector innovation_sd;
  for (int draft = 1; draft <= drafts; ++draft) {
    const Moments moments = GatherMoments(filled, frames, draft_lags, floors, supervisor);
    const Autoregression fit = FitAutoregression(moments, draft_lags, supervisor);
    RETURN_IF_ERROR(supervisor.Check());
    Impute(series, moments, fit, filled);
    innovation_sd = fit.covariance.diagonal().cwiseSqrt();
    supervisor.Report({0.2 * draft / drafts});
  }
  const Vector lacking =
      (options.least_errors.cwiseAbs2() - innovation_sd.cwiseAbs2()).cwiseMax(0).cwiseSqrt();
  floors.head(m) = (kFloorOfInnovation * innovation_sd)
                       .cwiseMin(kFloorOfSignal)
                       .cwiseMax(lacking)
                       .cwiseMax(kLeastFloor);

  const Moments moments = GatherMoments(filled, frames, lags.back(), floors, supervisor);
  Autoregression best;
  for (const Index count : lags) {
    Autoregression fit = FitAutoregression(moments, count, supervisor);
    RETURN_IF_ERROR(supervisor.Check());
    if (best.lags == 0 || fit.cost < best.cost - kWorthLags) best = std::move(fit);
    supervisor.Report({0.3 + 0.4 * static_cast<double>(count) / static_cast<double>(lags.back())});
  }

  std::vector<Realization> realizations;
  for (Index fold = 0; fold <= kFolds; ++fold) {
    realizations.emplace_back(fold < kFolds ? moments.total - moments.folds[fold] : moments.total,
                              best.weights[fold], best.covariance, series.channels());
    RETURN_IF_ERROR(supervisor.Check());
    supervisor.Report({0.7 + 0.03 * static_cast<double>(fold)});
  }
  Identification result{
      .models = {},
      .shift = FindShift(moments, best, options.freedom, static_cast<double>(frames.size())),
      .floors = floors.head(m),
      .lags = best.lags,
      .orders =
          TryOrders(moments, realizations,
                    std::min(options.most_states, realizations[0].most_states()), supervisor)};
  RETURN_IF_ERROR(supervisor.Check());
  const auto chosen = std::find_if(
      result.orders.begin(), result.orders.end(),
      [](const OrderTrial& trial) { return 2 * std::log(trial.error) <= kWorthStates; });
  if (chosen == result.orders.end())
    return absl::FailedPreconditionError("no model fits the logs, as their numbers overflow");
  for (const Realization& realization : realizations)
    result.models.push_back(realization.Model(chosen->states));
  return result;
}

}  // namespace faultline
