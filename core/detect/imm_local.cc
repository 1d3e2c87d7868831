#include "core/detect/imm_local.h"

namespace faultline {

LocalModes::LocalModes(const std::vector<FilterModel>& models, ModeSet set)
    : models_(models),
      set_(std::move(set)),
      local_(models[0]),
      state_(models[0].equations->equations().states) {}

void LocalModes::Prepare(const ModeBank& bank, const FrameData& frame, bool predicts) {
  for (int mode = 0; mode < std::ssize(models_); ++mode) {
    local_.Use(models_[mode]);
    bank.GetStart(mode, predicts, state_);
    if (predicts && local_.SetTransition(state_, frame.previous_inputs, no_sizes_))
      state_ = local_.dynamics().next();
    local_.SetReading(state_, frame.inputs, no_sizes_);
    set_.SetMode(mode, local_.model());
  }
}

}  // namespace faultline
