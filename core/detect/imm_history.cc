#include "core/detect/imm_history.h"

#include <algorithm>
#include <cmath>

namespace faultline {

ImmHistory::ImmHistory(const ImmForm& form, const StateSpace& healthy)
    : lags_(form.lags),
      inputs_(Vector::Zero((form.order + 1) * (healthy.inputs() + healthy.outputs()))),
      previous_inputs_(inputs_),
      outputs_(healthy.outputs()),
      known_(healthy.outputs()) {}

void ImmHistory::Take(const FrameData& frame, bool afresh) {
  const Index l = frame.inputs.size();
  const Index m = outputs_.size();
  std::copy_backward(inputs_.begin(), inputs_.end() - (l + m), inputs_.end());
  inputs_.head(l) = frame.inputs;
  inputs_.segment(l, m) = frame.outputs.array().isNaN().select(0, frame.outputs);
  previous_inputs_.head(l) = frame.previous_inputs;

  outputs_ = frame.outputs;
  withheld_ = false;
  for (Index i = 0; i < m; ++i) {
    if (afresh || std::isnan(outputs_[i])) known_[i] = 0;
    if (std::isnan(outputs_[i]) || known_[i] == lags_[i]) continue;
    ++known_[i];
    outputs_[i] = kNaN;
    withheld_ = true;
  }
}

void ImmHistory::Transfer(Archive& archive) {
  archive.Section("imm history", 1);
  archive.Transfer(inputs_);
  for (size_t i = 0; i < known_.size(); ++i) archive.Transfer(known_[i], 0, lags_[i]);
}

}  // namespace faultline
