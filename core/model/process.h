// The interface between the Simulator and the true plant of one kind.
#pragma once

#include <string>
#include <vector>

#include "core/model/fault_schedule.h"

namespace faultline {

// Channels are as a gateway would see them, offsets included, and NaN where missing.
struct SimulatedFrame {
  int64_t frame = -1;
  Vector inputs;
  Vector outputs;
  Vector state;
  std::string faults;   // The names of those present, joined by "+".
  absl::Status status;  // Why the plant could not be taken this far, if it could not.
  // Of an engine: the seconds before the cycle began, and its misfires as a CylinderSet.
  std::optional<double> time;
  uint32_t misfires = 0;
};

// A plant with its scenario.
class Process {
 public:
  virtual ~Process() = default;

  // Goes to before the first frame. The seed alone decides all that follows.
  virtual void Restart(uint64_t seed) = 0;
  // Fills in the next frame, whose number is set, and which is otherwise as the last call left it.
  virtual void Play(SimulatedFrame& frame) = 0;
  virtual const std::vector<ScheduledFault>& schedule() const = 0;
};

}  // namespace faultline
