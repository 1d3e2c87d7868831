// Names the cause of an alarm that was raised without one.
//
// It fits a step of each additive fault to the whitened innovations since the likeliest onset, with
// the settled filter's signatures, and also added noise on each sensor. A cause is named only if it
// explains most of what is too large in them. That asks less of the model than the GLR does.
#pragma once

#include "core/detect/finding.h"
#include "core/detect/remainder.h"

namespace faultline {

class Attribution {
 public:
  // The frames that an onset is looked for in. The table's traces must be longer.
  static constexpr int kMemory = 64;

  // `plant` and `table` must outlive this. Only construction allocates.
  Attribution(const Plant& plant, const SignatureTable& table);

  // Takes every frame that is judged, in alarm or not.
  void Take(int64_t frame, const Remainder& remainder);
  // An alarm has begun with the last frame.
  void Begin();
  // Call on each frame of the alarm. Sets the finding's candidates and support.
  void Describe(const Remainder& remainder, Finding& finding);

  void Transfer(Archive& archive);

 private:
  // Of the last so many frames, a row each.
  auto Recent(const Matrix& ring, Index frames) const {
    return ring.middleRows(newest_ + kMemory + 1 - frames, frames);
  }
  void FindOnset();
  void Add(Index back);
  bool NameBias(Finding& finding) const;
  bool NameNoise(const Remainder& remainder, int before, Finding& finding) const;
  bool Explains(double support) const;

  const Plant& plant_;
  const SignatureTable& table_;
  // Each frame is kept twice, so that any recent ones are adjacent.
  Matrix whitened_, scores_, frames_;
  int newest_ = 0, kept_ = 0;

  int64_t alarmed_ = 0;  // Frames.
  int64_t onset_ = 0;
  int64_t age_ = 0;  // The row of the traces that the next frame has.
  // Fading sums since the onset. Per direction, per output, and of all outputs.
  Vector correlations_, information_, sums_, squares_;
  double energy_ = 0, count_ = 0, weight_ = 0;
  bool named_ = false;
  int64_t dissent_ = 0;  // Frames for which the fit has been against the cause that is given.
  Finding draft_;
};

}  // namespace faultline
