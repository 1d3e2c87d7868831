// What a gap leaves unknown about the state.
//
// Through frames with no value at all, the filter predicts with the inputs that it saw last. An
// input that has been seen to move may have moved then too, and must not be taken for a fault. So
// the state is widened by the response to a constant, a linear and a quadratic error of each input,
// as large as its largest step so far, that across the gap included. An input that never moves adds
// nothing.
#pragma once

#include "core/detect/archive.h"
#include "core/math/state_space.h"

namespace faultline {

class InputDoubt {
 public:
  static constexpr int kShapes = 3;

  explicit InputDoubt(const StateSpace& model);

  // The next frame has no value at all.
  void Skip(const StateSpace& model);
  // The next frame has. If it ends a gap, returns a root of the covariance to add to its predicted
  // state, with kShapes rows per input; otherwise null. `previous` is NaN where there was no value.
  const Matrix* Take(const Vector& previous, const Vector& inputs);

  void Transfer(Archive& archive);

 private:
  int64_t skipped_ = 0;
  Vector largest_steps_;
  Matrix responses_, root_;  // A row per shape and input.
};

}  // namespace faultline
