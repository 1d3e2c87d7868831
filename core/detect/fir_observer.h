// The fixed-gain observer of fir_window.h, and a window of its whitened innovations.
#pragma once

#include <vector>

#include "core/detect/detector.h"

namespace faultline {

class FirObserver {
 public:
  // `design` must outlive the observer. Only construction allocates.
  FirObserver(const FilterDesign& design, int frames);

  // Takes the outputs that the healthy filter took, except noisy ones, and besides the reading of
  // the output `watched`, unless that is -1. The window starts again if that filter lost the state
  // or doubts an input.
  void Take(const Observation& observation, int watched);

  bool full() const { return filled_ == frames_; }
  // As fir_window.h orders them.
  Eigen::Ref<const Vector> innovations() const {
    return ring_.segment(next_ * outputs_, frames_ * outputs_);
  }
  const std::vector<Index>& missing() const { return missing_; }

  void Transfer(Archive& archive);

 private:
  const FilterDesign& design_;
  const Index outputs_;
  const int frames_;
  Vector state_;
  int filled_ = 0;
  int next_ = 0;
  Vector ring_;  // Each frame is stored twice, a window apart, so that a window is contiguous.
  Eigen::ArrayXX<bool> absent_;  // Outputs x frames.
  int absences_ = 0;

  std::vector<Index> missing_;
  Vector next_state_, innovation_;
};

}  // namespace faultline
