// The recent frames, as the IMM's differenced models take them (imm_noise.h).
#pragma once

#include <vector>

#include "core/detect/detector.h"
#include "core/detect/imm_noise.h"

namespace faultline {

// Only construction allocates.
class ImmHistory {
 public:
  // `form` must outlive this.
  ImmHistory(const ImmForm& form, const StateSpace& healthy);

  // With `afresh`, the frame does not follow on from the last.
  void Take(const FrameData& frame, bool afresh);

  // u[k], y[k], u[k-1], y[k-1], ..., with 0 for what is missing.
  const Vector& inputs() const { return inputs_; }
  // u[k-1], and zeros to the same length.
  const Vector& previous_inputs() const { return previous_inputs_; }
  // y[k], with NaN also where an earlier value that is to be subtracted is missing.
  const Vector& outputs() const { return outputs_; }
  // Whether that has cost the frame a value.
  bool withheld() const { return withheld_; }

  void Transfer(Archive& archive);

 private:
  const std::vector<int>& lags_;
  Vector inputs_, previous_inputs_, outputs_;
  std::vector<int> known_;  // Per output: how many values in a row it has had, up to its lags.
  bool withheld_ = false;
};

}  // namespace faultline
