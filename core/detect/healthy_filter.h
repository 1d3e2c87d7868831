// The Kalman filter of the healthy plant, on whose innovations the detectors work.
//
// It propagates a root of the covariance, so a very precise sensor or a state that could be
// anywhere costs no definiteness. Once the covariance has settled it uses the design's constant
// gain, until a value is missing. For a plant with equations it never settles, as its model is made
// afresh at each frame. Only construction allocates.
#pragma once

#include <memory>
#include <optional>

#include "core/detect/fault_effect.h"
#include "core/detect/filter_design.h"
#include "core/detect/tuning.h"
#include "core/math/workspace.h"

namespace faultline {

class FilterPoint;

class HealthyFilter {
 public:
  // `design` must outlive the filter.
  explicit HealthyFilter(const FilterDesign& design);
  ~HealthyFilter();

  // Takes one frame, less its offsets. NaN in `outputs` is a missing value; inputs must be finite.
  // `effect`, as of the last frame, only says where to linearise. `doubt` is a root of further
  // covariance of the predicted state, as from InputDoubt.
  void Step(const Vector& previous_inputs, const Vector& inputs, const Vector& outputs,
            const FaultEffect& effect, const Matrix* doubt = nullptr);
  void Step(const Vector& previous_inputs, const Vector& inputs, const Vector& outputs) {
    Step(previous_inputs, inputs, outputs, no_effect_);
  }
  // From the next frame on, the state could be anywhere.
  void Forget() { forget_ = true; }
  // The same for a plant with equations, which are first linearised here.
  void RestartAt(ConstVectorRef state);

  // From the next frame on, follows this model, which may be the design's own again, and finds the
  // state afresh. A fault that is known exactly is thus taken out from under the detectors.
  void Assume(const FilterModel& model);
  // For a plant with equations, it is that of the last frame.
  const FilterModel& model() const { return local_ != nullptr ? *local_ : *model_; }
  // Null for a linear plant.
  const FilterPoint* point() const { return point_.get(); }
  // Turns what the design's model reads at a state into what the equations do, if there are any.
  void MakeExact(const Vector& state, const Vector& inputs, Vector& outputs);

  // From the next frame on, takes the sensors to have this much more noise, and the inputs this
  // doubt.
  void Retune(const Tuning& tuning);
  // Per output: variances of independent noise that is no less than what was added.
  const Vector& added_noise() const { return added_noise_; }
  bool retuned() const { return retuned_; }
  bool guesses_inputs() const { return retuned_ && !input_sd_.isZero(0); }

  // Goes on from where another filter of the same design stands.
  void Become(const HealthyFilter& other);

  // What follows describes the last frame.

  // Nothing was predicted for it: it was the first, or the state had been lost.
  bool started() const { return started_; }
  // That, or it was the first under another model.
  bool restarted() const { return restarted_; }
  // If its covariance was widened: the first of the frames that had misled it.
  std::optional<int64_t> misled_since() const { return misled_since_; }
  // The filter is still far less sure of some output than it will be.
  bool searching() const { return searching_; }
  // The estimate is too wild to linearise a plant's equations at.
  bool young() const;
  // When it last started, the state could be anywhere.
  bool began_anywhere() const { return began_anywhere_; }
  // The correction was the design's settled one.
  bool used_settled() const { return used_settled_; }
  const Matrix& correction() const {
    return used_settled_ ? design_.settled_correction : correction_;
  }

  int measured() const { return measured_; }
  // What healthy sensors were predicted to read.
  const Vector& prediction() const { return prediction_; }
  const Vector& whitened() const { return whitened_; }  // Standard normal; 0 where missing.
  // The log density of an innovation whose whitened form has this squared length.
  double LogLikelihood(double misfit) const { return -(misfit + log_determinant_) / 2; }

  const Vector& state() const { return state_; }
  const Matrix& root() const { return root_; }  // The covariance is root' root.

  // `model` is the one that was last assumed.
  void Transfer(Archive& archive, const FilterModel& model);

 private:
  // Returns false if the state has been lost.
  bool Predict(const Vector& inputs, const Matrix* doubt);
  bool PredictLocally(const Vector& inputs, const FaultEffect& effect, const Matrix* doubt);
  void Restart(bool lost, bool spoilt);
  void Correct(const Vector& inputs, const Vector& outputs);
  void CorrectLocally(const Vector& inputs, const Vector& outputs, const FaultEffect& effect);
  void Read(const StateSpace& model, const Vector& inputs, Vector& outputs) const;
  void CombineNoise();
  void Widen(double factor);
  void CorrectCovariance(const Vector& outputs);
  bool HasSettled() const;

  const FilterDesign& design_;
  const double settled_log_determinant_;
  const FilterModel* model_;
  const FaultEffect no_effect_;
  const std::unique_ptr<FilterPoint> point_;
  const FilterModel* local_ = nullptr;
  Vector state_;
  Matrix root_;
  bool first_ = true;
  bool forget_ = false;
  bool switched_ = false;
  bool began_anywhere_;
  bool settled_ = false;
  bool retuned_ = false;
  // As they were given, and the root of the sensor noise that both make.
  Matrix noise_root_;
  Vector input_sd_;
  Matrix joint_root_;
  Vector added_noise_;
  double widening_ = 1;
  int64_t widen_since_ = 0;

  bool started_ = false;
  bool restarted_ = false;
  std::optional<int64_t> misled_since_;
  bool searching_ = false;
  bool used_settled_ = false;
  int measured_ = 0;
  double log_determinant_ = 0;
  Matrix correction_;
  Vector prediction_, innovation_, whitened_;
  Vector next_state_;
  Workspace scratch_;
  // Only with equations.
  Vector prior_state_, no_outputs_;
  Matrix prior_root_;
};

}  // namespace faultline
