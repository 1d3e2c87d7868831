// Plays a scenario on an engine. Its inputs are the load, in percent, and "speed", in rpm.
//
// The misfires have a random stream of their own, so the seed builds the same engine with or
// without them. A frame's `state` is empty, and its `faults` are the cylinders that did misfire.
#pragma once

#include <memory>

#include "core/model/process.h"

namespace faultline {

// Fails with InvalidArgument, naming the scenario's field, or with FailedPrecondition if the
// mechanics cannot be integrated. A scheduled misfire's size is its rate.
absl::StatusOr<std::unique_ptr<Process>> CreateEngineProcess(const Plant& plant,
                                                             const Scenario& scenario);

// For a plant that is no engine: fails with InvalidArgument if the scenario has an engine's keys.
absl::Status RefuseEngineKeys(const Scenario& scenario);

}  // namespace faultline
