// The fixed-gain observer of fir_window.h, and a window of its whitened innovations.
#pragma once

#include <vector>

#include "core/detect/detector.h"

namespace faultline {

class FirObserver {
 public:
  // `plant` and `design` must outlive the observer. Only construction allocates.
  FirObserver(const Plant& plant, const FilterDesign& design, int frames);

  // Takes the outputs that the healthy filter took, except noisy ones, and besides the reading of
  // the output `watched`, unless that is -1. The window starts again if that filter lost the state.
  void Take(const Observation& observation, int watched);

  bool full() const { return filled_ == frames_; }
  // As fir_window.h orders them.
  Eigen::Ref<const Vector> innovations() const {
    return ring_.segment(next_ * outputs_, frames_ * outputs_);
  }
  const std::vector<Index>& missing() const { return missing_; }

  void Transfer(Archive& archive);

 private:
  void Mark(Index row, bool absent);

  const Plant& plant_;
  const FilterDesign& design_;
  const Index outputs_;
  const int frames_;
  Vector state_;
  int filled_ = 0;
  int next_ = 0;
  Vector ring_;  // Each frame is stored twice, a window apart, so that a window is contiguous.
  Eigen::ArrayXX<bool> absent_;  // Outputs and then inputs, by frames.
  int absences_ = 0;

  std::vector<Index> missing_;
  Vector next_state_, innovation_;
};

}  // namespace faultline
