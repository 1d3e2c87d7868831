// A scenario's faults, checked against the plant.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/model/plant.h"
#include "core/model/scenario.h"

namespace faultline {

struct ScheduledFault {
  // Without its model. Its size is the bias, the gain, the deviation of the noise, or the value at
  // which a sensor is stuck if that is given.
  Fault fault;
  int index = -1;  // Among the plant's faults, if it is one of them.
  int64_t from = 0;
  int64_t to = 0;
  int64_t ramp = 0;
  int64_t every = 0;  // 0 unless it is intermittent.
  int64_t lasting = 0;
  int first = -1, last = -1;  // On a sheet: its positions, from 0.

  bool IsPresent(int64_t frame) const {
    return frame >= from && frame <= to && (every == 0 || (frame - from) % every < lasting);
  }
  // How much of the fault is there at a frame, from 0 to 1.
  double Share(int64_t frame) const;
};

// Fails with InvalidArgument, naming the scenario's field.
absl::StatusOr<std::vector<ScheduledFault>> ScheduleFaults(const Plant& plant,
                                                           const Scenario& scenario);

}  // namespace faultline
