// What the healthy plant's Kalman filter needs that does not depend on the data.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/model/augment.h"
#include "core/model/plant.h"

namespace faultline {

// One correction of a Kalman filter, as (outputs + states) x outputs numbers. With the innovation
// r,
//
//   e = whitening r  is standard normal,  and  x += gain e.
//
// `whitening` is lower triangular. Rows and columns of missing outputs are zero.
using CorrectionPart = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;
template <typename Correction>
CorrectionPart WhiteningOf(const Correction& correction) {
  return {correction.data(), correction.cols(), correction.cols(),
          Eigen::OuterStride<>(correction.outerStride())};
}
template <typename Correction>
CorrectionPart GainOf(const Correction& correction) {
  return {correction.data() + correction.cols(), correction.rows() - correction.cols(),
          correction.cols(), Eigen::OuterStride<>(correction.outerStride())};
}

// "Anywhere" in resolutions. Working on roots, the filter keeps seven digits across this range.
inline constexpr double kAnywhere = 1e9;

// Covariances are kept as roots: P = root' root.
struct FilterDesign {
  std::vector<int> noise_states;  // See augment.h.
  FilterModel model;

  bool starts_anywhere = false;
  Matrix start_root;     // At the first frame.
  Matrix anywhere_root;  // Of a state that could be anywhere.
  // Per state, a deviation that the outputs can just see; 0 if they never see it.
  Vector resolution;
  Vector noise_state_sd;  // Per state: its stationary deviation if it is noise, and else 0.

  // Where the filter settles while no value is missing.
  Matrix settled_correction;
  Matrix settled_root;  // After the correction.
  Vector settled_innovation_sd;

  // Beyond these, a channel's noise would be lost in rounding, so the value cannot be real.
  Vector input_limits, output_limits;
};

// Fails with FailedPrecondition, naming the cause, if the plant cannot be filtered.
absl::StatusOr<FilterDesign> DesignFilter(const Plant& plant);

// One correction in square-root form. Replaces `root` and fills `correction`. NaN in `outputs`
// marks what is missing. `noise_root`, if given, is that of further sensor noise. `scratch` is at
// least (3 outputs + states) x (outputs + states).
void CorrectRoot(const FilterModel& model, const Matrix* noise_root, ConstVectorRef outputs,
                 MatrixRef root, MatrixRef correction, MatrixRef scratch);

// Says which states a filter could not keep track of, and what would help. Empty if there are none.
std::string ExplainUndetectable(const Plant& plant, const LinearModel& model);

}  // namespace faultline
