// Quick ways to a good set of sensors, which prove nothing.
#pragma once

#include <optional>

#include "core/analyze/pairs.h"

namespace faultline {

// All candidates, less those whose own faults keep them from meeting the requirement. Nothing if
// that fails, though some other set might meet it.
std::optional<Vector> LargestSet(Pairs& pairs);

// Takes out, dearest first, each sensor that a set which meets the requirement can do without.
void Trim(Pairs& pairs, Vector& set, const std::function<bool()>& stop);

enum class Sight {
  // As in Eriksson 2013, paper B: the sensor that makes up most of the shortfall for its cost.
  // Where
  // no single sensor gains anything, the paper is lost. This then takes the sensor at which the
  // best imitation of the faults is furthest off.
  kNear,
  // Always that sensor, for an imitation that must also keep a little to those not yet bought. It
  // is quicker, and sees sensors that are only of use together.
  kFar,
};

// Adds sensors from `allowed`, which meets the requirement, until the set does, and trims it. If
// told to stop, it returns all that is allowed.
Vector SearchGreedily(Pairs& pairs, const Vector& allowed, Sight sight,
                      const std::function<bool()>& stop);

}  // namespace faultline
