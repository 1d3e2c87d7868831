// The IMM's modes for a plant with equations. Before each frame, each mode is linearised at the
// state that it is about to start from, so that the bank runs one extended Kalman filter a mode.
#pragma once

#include <vector>

#include "core/detect/detector.h"
#include "core/math/mode_bank.h"
#include "core/model/equations/local_model.h"

namespace faultline {

class LocalModes {
 public:
  // `models` must outlive this. Only construction allocates.
  LocalModes(const std::vector<FilterModel>& models, ModeSet set);

  const ModeSet& set() const { return set_; }
  // For a bank that runs on set(). A mode whose equations have no value gets its nominal matrices.
  void Prepare(const ModeBank& bank, const FrameData& frame, bool predicts);

 private:
  const std::vector<FilterModel>& models_;
  ModeSet set_;
  LocalModel local_;
  Vector state_, no_sizes_;
};

}  // namespace faultline
