// A log's period, from the steps between its times.
#pragma once

#include <optional>
#include <vector>

namespace faultline {

struct Period {
  // A round number, where the steps' scatter allows one. 0 if the times stand still.
  double seconds = 0;
  // How far the true period may be from that, as a share.
  double doubt = 0;
  // If the times are too coarse to tell the rows apart, their smallest step. Otherwise 0.
  double resolution = 0;
  // Whether most steps are near the period or a multiple of it.
  bool regular = true;

  // Whether a plant with this sample time may read the log.
  bool Fits(double sample_time) const;
};

// Jitter, gaps and steps backwards do no harm. Nothing if there are no steps.
std::optional<Period> InferPeriod(const std::vector<double>& steps);

}  // namespace faultline
