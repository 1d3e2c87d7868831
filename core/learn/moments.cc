#include "core/learn/moments.h"

#include <algorithm>

namespace faultline {

std::vector<Index> UsableFrames(const Series& logged, Index lags) {
  std::vector<Index> frames;
  for (const Index start : logged.starts) {
    for (Index k = start + lags, end = logged.EndOf(start); k < end; ++k) {
      if (!logged.values.col(k).head(logged.outputs).array().isNaN().all()) frames.push_back(k);
    }
  }
  return frames;
}

Moments GatherMoments(const Series& filled, const std::vector<Index>& frames, Index lags,
                      const Vector& floors, Supervisor& supervisor) {
  constexpr Index kBatch = 256;
  const Index size = filled.channels() * (lags + 1);
  const auto count = static_cast<double>(frames.size());
  Moments moments{
      filled.outputs, filled.channels(), Vector::Zero(size), {}, Matrix::Zero(size, size)};
  for (const Index k : frames) moments.mean += WindowAt(filled, k, lags) / count;

  Matrix batch(size, kBatch);
  auto next = frames.begin();
  for (Index fold = 0; fold < kFolds; ++fold) {
    const Fold span = FoldOf(filled.frames(), fold);
    const auto end = std::lower_bound(next, frames.end(), span.first + span.size);
    Matrix sum =
        (static_cast<double>(end - next) * floors.cwiseAbs2().replicate(lags + 1, 1)).asDiagonal();
    while (next != end && !supervisor.Cancelled()) {
      const Index taken = std::min(kBatch, end - next);
      for (Index j = 0; j < taken; ++j)
        batch.col(j) = WindowAt(filled, *next++, lags) - moments.mean;
      sum.selfadjointView<Eigen::Lower>().rankUpdate(batch.leftCols(taken));
    }
    moments.total +=
        moments.folds.emplace_back(Matrix(sum.selfadjointView<Eigen::Lower>()) / count);
  }
  return moments;
}

}  // namespace faultline
