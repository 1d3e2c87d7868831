// Estimates the covariance S that has been added to some sensors' noise.
//
// A filter that allows for too little noise, by dS, has innovations r whose covariance is too large
// by  sum_j G_j dS G_j',  where G_j is their response to an error of the sensors j frames before.
// That is equations 12, 13 and 17 of Pouliezos, Stavrakakis and Tselentis. It holds for any gain,
// so it is solved, as a linear system, for each block of frames of the filter that is already
// retuned to the last estimate. Both sides are taken through V^-1, the inverse of r's covariance,
// which lets the sound sensors cancel the plant's own noise.
#pragma once

#include <vector>

#include "core/detect/remainder.h"

namespace faultline {

class AddedNoise {
 public:
  // With more noisy sensors than this, their noise is taken to be independent.
  static constexpr int kMostCorrelated = 8;

  // Blocks grow to `block` frames, and the estimate is a mean over `memory`. `design` must outlive
  // this. Only construction allocates.
  AddedNoise(const FilterDesign& design, int block, int memory);

  const Matrix& covariance() const { return covariance_; }
  const Matrix& root() const { return root_; }  // root' root = covariance.
  bool any() const { return !noisy_.empty(); }
  bool Has(Index output) const { return covariance_(output, output) > 0; }
  // How many frames the estimate rests on.
  double frames() const { return frames_; }
  // The variance of a healthy sensor's error, as the past and all others see it.
  double HealthyVariance(Index output) const { return healthy_variances_[output]; }

  // Gives a sensor a first estimate, or none for 0, and starts the mean afresh.
  void Set(Index output, double variance, int frames);
  // Takes a frame of the filter that has been retuned to root().
  void Take(const HealthyFilter& filter, const Remainder& remainder);

  void Transfer(Archive& archive);

 private:
  using Pair = std::pair<Index, Index>;  // Places in noisy_, the second no later than the first.

  void List();
  void Solve(const HealthyFilter& filter, const Remainder& remainder);
  void Respond(const HealthyFilter& filter, const Remainder& remainder, MatrixRef system);
  void Blend(ConstVectorRef changes, double weight, const Remainder& remainder);
  void Factor();

  const int block_, memory_;
  const Vector healthy_variances_;
  Matrix covariance_, root_;
  double frames_ = 0;
  bool provisional_ = false;  // The next block replaces the estimate.
  // Over the block, per pair of outputs: the sum of the excess of V^-1 r r' V^-1, and its terms.
  Matrix excess_, counts_;
  int block_frames_ = 0;

  std::vector<Index> noisy_;
  std::vector<Pair> pairs_;
  SignatureTracer tracer_;
  Matrix system_, lags_, responses_;
  Vector no_state_, impulse_, signature_;
};

}  // namespace faultline
