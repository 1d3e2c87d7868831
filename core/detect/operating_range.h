// A region of an engine's speeds, in rpm, and loads.
#pragma once

#include <algorithm>

namespace faultline {

struct OperatingRange {
  // The shares by which a test may be used beyond the speeds and loads that it was learned on.
  static constexpr double kSpeedMargin = 0.05, kLoadMargin = 0.1;

  double least_speed = 0, most_speed = 0, least_load = 0, most_load = 0;

  void Include(double speed, double load) {
    *this = {std::min(least_speed, speed), std::max(most_speed, speed), std::min(least_load, load),
             std::max(most_load, load)};
  }
  // How far outside a point is: 0 within, and 1 at the margin.
  double Distance(double speed, double load) const {
    return std::max({0.0, (1 - speed / least_speed) / kSpeedMargin,
                     (speed / most_speed - 1) / kSpeedMargin, (1 - load / least_load) / kLoadMargin,
                     (load / most_load - 1) / kLoadMargin});
  }
};

}  // namespace faultline
