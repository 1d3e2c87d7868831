// What is left of the healthy filter's innovation once the faults in alarm are taken out.
//
// The faults are those known before the frame, so nothing here was fitted to it. While they are all
// that is wrong, the remainder is white noise with the innovation's covariance, (W'W)^-1 for the
// whitening W.
#pragma once

#include "core/detect/healthy_filter.h"
#include "core/detect/signature.h"

namespace faultline {

class Remainder {
 public:
  // Only construction allocates.
  explicit Remainder(const FilterDesign& design);

  // Sets the faults' effect, as it was after the frame before the next.
  void Start(const FaultEffect& effect);
  // Takes the frame that `filter` has just seen, and carries the effect through it.
  void Take(const HealthyFilter& filter);

  // As of the frame that was last taken.
  const FaultEffect& effect() const { return effect_; }

  // Standard normal and independent; 0 where missing.
  const Vector& whitened() const { return whitened_; }
  // Per output: its error as the past and all other outputs see it, in deviations; 0 where missing.
  // With r = W^-1 whitened, it is (W'W r)_i / sqrt((W'W)_ii).
  const Vector& scores() const { return scores_; }
  // Per output: sqrt((W'W)_ii), which is 1 / that deviation; 0 where missing.
  const Vector& sharpness() const { return sharpness_; }
  // Per output: what a healthy sensor was predicted to read.
  const Vector& expected() const { return expected_; }
  // What is left of an output's value, in its own unit.
  double Error(Index output, double value) const {
    return value - expected_[output] - effect_.Df[output];
  }

 private:
  const Vector settled_sharpness_;
  SignatureTracer tracer_;
  FaultEffect effect_;
  Vector whitened_, scores_, sharpness_, expected_;
};

}  // namespace faultline
