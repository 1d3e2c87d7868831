#include "core/learn/held_out.h"

#include <algorithm>
#include <cmath>

#include "core/learn/innovation_filter.h"
#include "core/learn/moments.h"

namespace faultline {
namespace {

// The frames before a fold that its filter is given, to find the state.
constexpr Index kRunUp = 100;

// Calls `visit` after each frame of the fold.
template <typename Visit>
void FilterFold(const Series& series, Index fold, const InnovationModel& model, Index levels,
                Supervisor& supervisor, Visit visit) {
  Vector start_sd = Vector::Constant(model.states(), 10);
  start_sd.tail(levels).setConstant(1e4);
  InnovationFilter filter(model, start_sd);
  const Fold span = FoldOf(series.frames(), fold);
  for (Index k = std::max(series.StartOf(span.first), span.first - kRunUp);
       k < span.first + span.size; ++k) {
    if (k % 16 == 0 && supervisor.Cancelled()) return;
    if (series.StartOf(k) == k) filter.Restart();
    filter.Step(series.values.col(k).head(series.outputs),
                series.values.col(k).tail(series.inputs()));
    if (k >= span.first) visit(k, filter);
  }
}

// Of innovations that are NaN where they are not to count.
class Scatter {
 public:
  explicit Scatter(Index outputs)
      : sums_(Matrix::Zero(outputs, outputs)), counts_(Vector::Zero(outputs)) {}

  void Add(const Vector& innovation) {
    const auto missing = innovation.array().isNaN();
    const Vector present = missing.select(0, innovation);
    sums_.noalias() += present * present.transpose();
    counts_.array() += (!missing).cast<double>();
  }
  void Add(const Scatter& other, double sign) {
    sums_ += sign * other.sums_;
    counts_ += sign * other.counts_;
  }

  // `fallback` counts for two frames, and so serves for an output that has none.
  Matrix Covariance(const Matrix& fallback, const Vector& floors) const {
    const Vector scale = (counts_.array() + 2).rsqrt();
    Matrix R = scale.asDiagonal() * (sums_ + 2 * fallback) * scale.asDiagonal();
    // Too few frames would show relations between the outputs that are not there.
    const double doubt =
        std::max(0.0, 0.5 - counts_.maxCoeff() / static_cast<double>(8 * R.rows()));
    const Vector variances = R.diagonal();
    R *= 1 - doubt;
    R.diagonal() = variances + floors.cwiseAbs2();
    return R;
  }

 private:
  Matrix sums_;
  Vector counts_;
};

}  // namespace

HeldOut FilterHeldOut(const Series& series, std::vector<InnovationModel> models, Index levels,
                      const Vector& floors, Supervisor& supervisor) {
  const Index m = series.outputs;
  const Matrix guess = models[0].R;
  std::vector<Scatter> scatters(kFolds, Scatter(m));
  Scatter all(m);
  for (Index fold = 0; fold < kFolds; ++fold) {
    FilterFold(series, fold, models[fold], levels, supervisor,
               [&](Index /*k*/, const InnovationFilter& filter) {
                 if (filter.sure()) scatters[fold].Add(filter.innovation());
               });
    all.Add(scatters[fold], 1);
    supervisor.Report({static_cast<double>(fold + 1) / (2 * kFolds)});
  }

  HeldOut result{Matrix(m, series.frames()), Matrix(m, series.frames()),
                 all.Covariance(guess, 0 * floors).diagonal().cwiseSqrt(),
                 all.Covariance(guess, floors)};
  Index kept = 0;
  for (Index fold = 0; fold < kFolds; ++fold) {
    Scatter others = all;
    others.Add(scatters[fold], -1);
    models[fold].R = others.Covariance(guess, floors);
    FilterFold(series, fold, models[fold], levels, supervisor,
               [&](Index /*k*/, const InnovationFilter& filter) {
                 if (filter.innovation().array().isNaN().all()) return;
                 result.scores.col(kept) = filter.scores();
                 result.whitened.col(kept++) = filter.whitened();
               });
    supervisor.Report({static_cast<double>(kFolds + fold + 1) / (2 * kFolds)});
  }
  result.scores.conservativeResize(m, kept);
  result.whitened.conservativeResize(m, kept);
  return result;
}

}  // namespace faultline
