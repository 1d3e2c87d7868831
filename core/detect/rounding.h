// Infers the step to which a channel's values have been rounded.
//
// Decimal places, their halves and quarters, and significant digits show from the first value on.
// Any other grid, such as a
// converter's, shows as a common divisor of the changes, once there have been a few.
#pragma once

#include <cmath>
#include <limits>

#include "core/detect/archive.h"

namespace faultline {

class Rounding {
 public:
  // Takes a value as it was logged, offset included.
  void Take(double value);

  // At the size of the last value; 0 if there is no telling.
  double step() const;
  // The values have moved about on that step. Otherwise they may merely be round, as a set point's.
  bool proven() const { return last_.proven() || now_.proven(); }

  // The step is small beside the last value, so believing it costs little.
  bool slight() const { return step() < std::abs(value_) / 20; }

  void Transfer(Archive& archive);

 private:
  // What a stretch of values have in common.
  struct Spell {
    bool proven() const;
    double Step(double value) const;

    int changes = 0;
    int digits = 0;            // The most significant digits.
    double place = kInfinity;  // The finest decimal place.
    int multiple = 100;  // The largest factor of 100 that each value has, counted in that place.
    double divisor = 0;
    double lowest = kInfinity, highest = -kInfinity;
  };

  double value_ = std::numeric_limits<double>::quiet_NaN();
  Spell now_, last_;
};

}  // namespace faultline
