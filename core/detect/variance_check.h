// Tests each sensor's score (remainder.h) for a variance above 1, and tells noise from a bias.
//
// With v the mean square of n scores, Bartlett's corrected likelihood-ratio statistic is
//
//   (1 - 1 / 3n) n (v - 1 - log v),   or 0 if v < 1.
//
// It is taken over the last 4, 8, 16, ... frames, up to the window, so that loud noise is found as
// quickly as a bias is. Scores are clipped, so that it takes several wild frames to pass.
#pragma once

#include <vector>

#include "core/detect/archive.h"

namespace faultline {

class VarianceCheck {
 public:
  // What a sensor's scores have been like since they grew.
  struct Spell {
    enum Shape { kUndecided, kWhite, kSystematic };

    Index output = 0;
    int frames = 0;
    double variance = 1;  // Not clipped.
    Shape shape = kUndecided;
  };

  // For `share` of healthy frames to be above it, or in the wake of one that was.
  static double ThresholdFor(Index outputs, int window, double share);

  // Only construction allocates.
  VarianceCheck(Index outputs, int window, double threshold);

  // NaN in `scores` is a missing value. The cost does not depend on the window's length.
  void Take(ConstVectorRef scores, ConstVectorRef whitened);
  // Forgets the last frame and `age` before it.
  void Forget(int64_t age);

  const Vector& statistics() const { return statistics_; }  // Per output.
  // Uses the sign test, and von Neumann's ratio of squared differences to squares.
  Spell Examine(Index output) const;
  // The output with the largest score on the first of so many last frames that is clipped, or -1.
  Index FirstWild(int frames) const;
  // Twice the log-likelihood ratio of the likeliest noise over a stretch that ends now. Frames more
  // than `age` back count for little.
  double Support(int64_t age) const;

  void Transfer(Archive& archive);

 private:
  struct Moments {
    double count = 0, signs = 0, sum = 0, squares = 0, differences = 0;
    double unclipped = 0, unclipped_differences = 0;
    // About 1 for white noise, and near 0 for anything smooth.
    double Roughness() const { return differences / (count - 1) / (2 * squares / count); }
    double UnclippedRoughness() const {
      return unclipped_differences / (count - 1) / (2 * unclipped / count);
    }
  };

  // Of the last `most` scores within so many frames.
  Moments Measure(Index output, int frames, int most) const;
  Index Slot(Index age) const { return (newest_ + window_ - age) % window_; }
  double Square(double score) const { return std::min(score * score, clip_); }
  void Judge();

  const int window_;
  const double clip_;  // On squares.
  std::vector<int> lengths_;
  Matrix scores_, whitened_;  // Rings, a column per frame.
  int newest_ = 0;
  Matrix sums_, counts_;  // A row per output, and a column per length.
  Vector statistics_;
  mutable Matrix totals_;
};

}  // namespace faultline
