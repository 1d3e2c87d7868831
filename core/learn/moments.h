// The second moments of a series' windows, for cross-validation on contiguous blocks.
#pragma once

#include <vector>

#include "core/analyze/supervisor.h"
#include "core/learn/recording.h"

namespace faultline {

// Few and long, as a block's neighbours in time tell more about it than the past does of tomorrow.
inline constexpr Index kFolds = 5;

struct Fold {
  Index first, size;
};
inline Fold FoldOf(Index frames, Index fold) {
  const Index first = frames * fold / kFolds;
  return {first, frames * (fold + 1) / kFolds - first};
}

// The window of frame k is  [y[k]; u[k]; y[k-1]; u[k-1]; ...; y[k-lags]; u[k-lags]].
inline auto WindowAt(const Series& series, Index k, Index lags) {
  return series.values.middleCols(k - lags, lags + 1).rowwise().reverse().reshaped();
}

struct Moments {
  Index outputs = 0, channels = 0;
  Vector mean;
  // Per fold: its share of the windows' covariance. They sum to `total`.
  std::vector<Matrix> folds;
  Matrix total;
};

// The frames that have `lags` before them in their stretch, and an output in `logged`.
std::vector<Index> UsableFrames(const Series& logged, Index lags);

// `filled` has no missing value. Each channel is taken to have white noise of the deviation in
// `floors` added to it, so that no relation between channels is exact.
Moments GatherMoments(const Series& filled, const std::vector<Index>& frames, Index lags,
                      const Vector& floors, Supervisor& supervisor);

}  // namespace faultline
