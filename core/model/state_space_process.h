// The true plant of a simulation, for a linear model.
//
// A fault that is present at frame k acts on y[k] and on the step from k to k+1. The state starts
// from N(x0, P0), or at x0 if only that is given, or else at rest for the first inputs.
// Added noise has a random stream of its own, so no fault changes the noise of the healthy run.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/model/process.h"

namespace faultline {

// Fails as Simulator::Create does.
absl::StatusOr<std::unique_ptr<Process>> CreateStateSpaceProcess(const Plant& plant,
                                                                 const Scenario& scenario);

}  // namespace faultline
