// Undoes lone spikes in the healthy filter.
//
// A wild value may be a spike or the start of a fault, and only the next frame tells which. So its
// frame is detained: the filter is put back to where it was, and a copy without the value stands in
// for it. If the sensor then agrees with that copy, the frame is released without the value, and
// otherwise with it.
#pragma once

#include "core/detect/detector.h"

namespace faultline {

class SpikeGate {
 public:
  // Scores above `level` are wild. `design` must outlive the gate. Only construction allocates.
  SpikeGate(const FilterDesign& design, double level);

  // Call before `filter` takes a frame.
  void Mark(const HealthyFilter& filter);
  // Call after it has. Returns whether the frame is detained, in which case `filter` is as it was
  // when it was marked. `doubt` is what it was given with the frame.
  bool Detain(const Observation& observation, const Matrix* doubt, const FaultEffect& effect,
              HealthyFilter& filter);

  bool detaining() const { return detaining_; }
  // The filter after the detained frame without its wild values. Valid right after Detain.
  const HealthyFilter& stand_in() const { return trial_; }

  // Returns the detained frame as the filter should take it. `next` is the frame after it, if any.
  const FrameData& Release(const FrameData* next, const FaultEffect& effect,
                           const HealthyFilter& filter);
  const Matrix* doubt() const { return doubted_ ? &doubt_ : nullptr; }

  // Per output: the size of the spike that the last frame has shown to be lone, or 0.
  const Vector& spikes() const { return confirmed_; }

  void Transfer(Archive& archive);

 private:
  void Try(const FaultEffect& effect, const HealthyFilter& filter);
  bool IsLone(Index output, double score) const;
  // The output with the largest score, if that is wild and could be a spike; or -1.
  Index FindWild(const Remainder& remainder, const HealthyFilter& filter) const;

  const double level_;
  HealthyFilter trial_;
  Remainder remainder_;
  bool detaining_ = false;
  FrameData detained_;
  bool doubted_ = false;
  Matrix doubt_;
  Vector raw_outputs_;
  // Per output: the score and size of a wild value that has been left out and not yet confirmed.
  Vector scores_, sizes_;
  Vector last_scores_;  // Per output: of its last value.
  Vector confirmed_;
};

}  // namespace faultline
