// How well each detector that predicts has been doing so of late.
#pragma once

#include <array>

#include "absl/types/span.h"
#include "core/detect/detector.h"

namespace faultline {

// The leads, in log likelihood, at which a detector may have, and has, seen something that another
// has not.
inline constexpr double kNoticeable = 3;
inline constexpr double kDecisive = 12;

class Standings {
 public:
  // Entrants besides the detectors: the healthy filter alone, and with the faults in alarm.
  static constexpr int kFilter = kMaxDetectors;
  static constexpr int kRemainder = kMaxDetectors + 1;

  // Takes a frame that has a measurement.
  void Update(const Observation& observation, absl::Span<const Evidence* const> evidence);

  // A fading sum of log-likelihood ratios.
  double Lead(int entrant, int over) const { return sums_[entrant] - sums_[over]; }
  // Whether what the detector leaves unexplained is not far from noise.
  bool Fits(int detector) const { return streaks_[detector] >= 0; }
  // For how many frames in a row it has fitted or, if negative, failed to.
  int64_t streak(int detector) const { return streaks_[detector]; }

  void Transfer(Archive& archive, int detectors);

 private:
  std::array<double, kRemainder + 1> sums_{};
  // A fading sum of how much worse than noise each explanation fits, in deviations.
  std::array<double, kMaxDetectors> excess_{};
  std::array<int64_t, kMaxDetectors> streaks_{};
};

}  // namespace faultline
