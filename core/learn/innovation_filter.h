// The Kalman filter of an innovation model, exact under missing values.
//
// It gives what HealthyFilter and Remainder give for the learned plant. It keeps no noise in its
// state and takes no roots, which suits scaled channels and is many times quicker.
#pragma once

#include "core/learn/innovation_model.h"

namespace faultline {

class InnovationFilter {
 public:
  // `model` must outlive the filter. The state starts with these deviations.
  InnovationFilter(const InnovationModel& model, Vector start_sd);

  void Restart();
  // NaN is a missing output.
  void Step(ConstVectorRef outputs, ConstVectorRef inputs);

  // Of the last frame. `whitened` is 0 where an output is missing, and the others are NaN.
  const Vector& innovation() const { return innovation_; }
  const Vector& whitened() const { return whitened_; }
  const Vector& scores() const { return scores_; }
  // The innovation owes little to doubt about the state.
  bool sure() const { return sure_; }

 private:
  void Correct();

  const InnovationModel& model_;
  const Vector start_sd_;
  const Matrix KR_, KRK_;
  Vector state_;
  Matrix covariance_;
  bool settled_ = false, sure_ = false;
  Matrix whitening_, gain_;  // The gain acts on the whitened innovation.
  Vector sharpness_, innovation_, whitened_, scores_;
};

}  // namespace faultline
