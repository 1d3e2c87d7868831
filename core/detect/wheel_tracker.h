// Learns the errors of the wheel in hand, which may be as expected or far worse. A filter runs for
// each case, and the likelier is believed. Both start afresh if what they have learned cannot be.
#pragma once

#include "core/detect/wheel_filter.h"

namespace faultline {

// What one cycle shows, per cylinder.
struct CycleLosses {
  WheelSensitivities sensitivities;
  Vector losses;   // With the wheel's errors in them.
  Vector spreads;  // 0 for a combustion that was not measured.
};

class WheelTracker {
 public:
  // `prior` is the covariance of the errors that are expected. Both must outlive this.
  WheelTracker(const EngineModel& engine, const Matrix& prior);

  // Returns false, and learns nothing, if a loss is too far from both health and misfire.
  bool Take(const CycleLosses& cycle);

  WheelErrors errors() const { return Leader().errors(); }

  void Transfer(Archive& archive);

 private:
  const WheelFilter& Leader() const { return poor_.cost() < usual_.cost() ? poor_ : usual_; }
  bool IsGlitch(const CycleLosses& cycle) const;
  void Restart();

  const EngineModel* engine_;
  const Matrix* prior_;
  WheelFilter usual_, poor_;
  Vector recent_losses_;  // Per cylinder: a fading mean, with the errors taken out.
  int glitches_ = 0;      // In a row.
};

}  // namespace faultline
