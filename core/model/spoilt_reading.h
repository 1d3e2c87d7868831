// Faults that change a simulated log, and not the plant.
#pragma once

#include <cmath>

#include "core/math/random.h"
#include "core/model/fault_schedule.h"

namespace faultline {

// For a fault of noise, or a stuck or missing channel. `last` is the last value that the channel
// gave, or NaN.
inline double SpoiltReading(const ScheduledFault& scheduled, int64_t frame, double reading,
                            double last, Random& random) {
  const Fault& fault = scheduled.fault;
  if (fault.kind == FaultKind::kNoise)
    return reading + scheduled.Share(frame) * fault.size.value_or(0) * random.Normal();
  if (fault.kind == FaultKind::kStuck)
    return fault.size.value_or(std::isnan(last) ? reading : last);
  return std::nan("");
}

}  // namespace faultline
