// The Kalman filter of the healthy plant, on whose innovations the detectors work.
//
// It propagates a root of the covariance, so a very precise sensor or a state that could be
// anywhere costs no definiteness. Once the covariance has settled it uses the design's constant
// gain, until a value is missing. Only construction allocates.
#pragma once

#include "core/detect/archive.h"
#include "core/detect/filter_design.h"

namespace faultline {

class HealthyFilter {
 public:
  // `design` must outlive the filter.
  explicit HealthyFilter(const FilterDesign& design);

  // Takes one frame, less its offsets. NaN in `outputs` is a missing value; inputs must be finite.
  void Step(ConstVectorRef previous_inputs, ConstVectorRef inputs, ConstVectorRef outputs);
  // From the next frame on, the state could be anywhere.
  void Forget() { forget_ = true; }

  // What follows describes the last frame.

  // Nothing was predicted for it: it was the first, or the state had been lost.
  bool started() const { return started_; }
  // The filter began from anywhere, and is still far less sure of some output than it will be.
  bool searching() const { return searching_; }
  bool began_anywhere() const { return began_anywhere_; }
  // The correction was the design's settled one.
  bool used_settled() const { return used_settled_; }
  const Matrix& correction() const {
    return used_settled_ ? design_.settled_correction : correction_;
  }

  int measured() const { return measured_; }
  const Vector& innovation() const { return innovation_; }  // 0 where missing.
  const Vector& whitened() const { return whitened_; }      // Standard normal; 0 where missing.
  // The log density of an innovation whose whitened form has this squared length.
  double LogLikelihood(double misfit) const { return -(misfit + log_determinant_) / 2; }

  const Vector& state() const { return state_; }
  const Matrix& root() const { return root_; }  // The covariance is root' root.

  void Transfer(Archive& archive);

 private:
  // Returns false if the state has been lost.
  bool Predict(ConstVectorRef inputs, bool with_covariance);
  void CorrectCovariance(ConstVectorRef outputs);
  bool HasSettled() const;

  const FilterDesign& design_;
  const double settled_log_determinant_;
  Vector state_;
  Matrix root_;
  bool first_ = true;
  bool forget_ = false;
  bool began_anywhere_;
  bool settled_ = false;

  bool started_ = false;
  bool searching_ = false;
  bool used_settled_ = false;
  int measured_ = 0;
  double log_determinant_ = 0;
  Matrix correction_;
  Vector innovation_, whitened_;
  Vector next_state_;
  Matrix scratch_;
};

}  // namespace faultline
