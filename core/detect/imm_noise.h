// The models that the IMM filters with, for each way of treating coloured sensor noise.
//
// "exact" puts the noise's history in the state (augment.h). "ignore" takes the noise to be white,
// with the covariance R. "difference" is the form of Kim and Kim (2002). With a_i the diagonal
// matrix of the coefficients at lag i, and F_j = sum_{i >= j} a_i C A^-(i-j+1), running the state
// equation backwards from x[k] gives
//
//   y[k] = (C - F_1) x[k] + D u[k] + output_bias + e[k]
//          + sum_j a_j (y[k-j] - D u[k-j] - output_bias) + F_j (B u[k-j] + state_bias + G w[k-j]).
//
// As in the paper, the terms in w are dropped and the mode is taken not to have changed. The
// earlier frames enter as further inputs, so each mode may have its own coefficients.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/detect/filter_design.h"

namespace faultline {

enum class ImmNoise { kExact, kDifference, kIgnore };

struct ImmForm {
  ImmNoise noise = ImmNoise::kExact;
  // Per output, how many of its earlier values are subtracted; and the most of those.
  std::vector<int> lags;
  int order = 0;
};

// On white noise every form is the exact one. Fails with InvalidArgument on an unknown word, or if
// an approximate form would have to compete with other detectors.
absl::StatusOr<ImmForm> ChooseImmForm(const Plant& plant, const FilterDesign& filter);

// With an order above 0, the inputs are those of an ImmHistory. Fails with FailedPrecondition,
// naming `field`, if the model cannot be differenced.
absl::StatusOr<StateSpace> ImmModel(const LinearModel& model, const std::string& field,
                                    const ImmForm& form, const FilterDesign& filter);

}  // namespace faultline
