// The interacting multiple model filter (Blom and Bar-Shalom, 1988), with one mode in each SIMD
// lane. With T(i, j) the chance of going from mode i to mode j, each frame after the first does:
//
//   weigh    c_j = sum_i T(i, j) p_i,    w_ij = T(i, j) p_i / c_j
//   mix      x_j = sum_i w_ij x_i,       P_j = sum_i w_ij (P_i + (x_i - x_j)(x_i - x_j)')
//   filter   a Kalman prediction and correction per mode, with likelihood L_j
//   update   p_j = c_j L_j / sum_i c_i L_i
//
// The first frame only corrects. Where a probability underflows, its logarithm takes over, so the
// mode can come back.
#pragma once

#include <vector>

#include "absl/types/span.h"
#include "core/math/mode_lanes.h"
#include "core/math/state_space.h"
#include "core/math/workspace.h"

namespace faultline {

// The modes' matrices, laid out for this CPU. Equal plants share one, unless their modes vary.
class ModeSet {
 public:
  // All modes have the same sizes. Each row of `transition` (modes x modes) sums to 1.
  ModeSet(absl::Span<const StateSpace> modes, const Matrix& transition, bool varying = false);

  // For a set that is `varying`. This does not allocate.
  void SetMode(int index, const StateSpace& mode);

 private:
  friend class ModeBank;

  void Write(int slot, const StateSpace& mode);

  LaneKernel kernel_;
  LaneLayout layout_;
  Matrix transition_, log_transition_;
  std::vector<int> can_faint_;  // The modes that cannot be reached from some other.
  LaneBuffer model_;
};

// The running filter. Only construction allocates.
class ModeBank {
 public:
  // `modes` must outlive the bank. Set every mode's estimate and probability before the first
  // frame.
  explicit ModeBank(const ModeSet& modes);
  ModeBank(const ModeBank&) = delete;
  ModeBank& operator=(const ModeBank&) = delete;

  void SetEstimate(int mode, ConstVectorRef x, ConstMatrixRef P);
  void GetEstimate(int mode, VectorRef x, MatrixRef P) const;
  // The first of the states from which a mode will take the next frame: `mixed`, unless that is the
  // first frame.
  void GetStart(int mode, bool mixed, VectorRef x) const;

  void SetProbabilities(ConstVectorRef probabilities);
  // The probabilities without loss, as two columns: times some constant, and their logarithms plus
  // some constant.
  void SetWeights(ConstMatrixRef weights);
  void GetWeights(MatrixRef weights) const;

  using Values = absl::Span<const double>;
  // Later frames add these variances, one per output, to the diagonal of every mode's R. They are
  // not copied, so they must last until the next call. Empty adds nothing.
  void SetAddedNoise(Values variances) {
    data_.added_noise = variances.empty() ? nullptr : variances.data();
    data_.plain_sensors = variances.empty() && !layout_.correlated;
  }
  // The first frame. NaN in `outputs` is a missing value; `inputs` must be finite.
  void Correct(Values inputs, Values outputs);
  // Any later frame.
  void Step(Values previous_inputs, Values inputs, Values outputs);

  using View = Eigen::Map<const Vector>;
  View probabilities() const { return {data_.probability, layout_.modes}; }

  // Of the last frame, per mode: its log likelihood and its squared normalised innovation.
  double log_likelihood(int mode) const;
  View misfits() const { return {data_.misfit, layout_.modes}; }
  // The last frame's log likelihood over all modes.
  double log_likelihood() const;
  // The state over all modes, and its variances.
  View mean() const { return {data_.mean, layout_.states}; }
  View variance() const { return {data_.variance, layout_.states}; }

 private:
  double* Entry(int mode, int element) const;
  double LogWeight(int mode) const;
  inline bool IsFaint() const;
  void WeighInLogarithms();
  void Rescale();
  inline void Filter(const double* previous_inputs, Values inputs, Values outputs);

  const ModeSet& modes_;
  const LaneLayout& layout_;
  LaneBuffer memory_;
  Workspace workspace_;  // For the moments, and then the scratch.
  LaneData data_;
  Vector log_weights_;
};

}  // namespace faultline
