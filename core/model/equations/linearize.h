// The matrices of a plant with equations, near one point.
#pragma once

#include "absl/status/statusor.h"
#include "core/model/equations/steady_state.h"
#include "core/model/field_error.h"
#include "core/model/plant.h"

namespace faultline {

// Fills in each of the plant's models, faults and candidates. Fails with FailedPrecondition if the
// equations have no value there.
absl::Status Linearize(const WorkingPoint& point, Plant& plant);

// Fills in what the operating point leaves out, from `defaults`. Fails on a name that is unknown.
absl::StatusOr<WorkingPoint> ResolvePoint(const OperatingPoint& point, const std::string& field,
                                          const Plant& plant, WorkingPoint defaults);

// A plant at rest. Values include the channels' offsets.
struct SteadyState {
  Vector inputs, states, outputs;  // Only the inputs, if there is no steady state.
  bool unstable = false;
};

struct PlantAtRest {
  SteadyState steady_state;
  // Linear, with the steady values as its channels' offsets. Or why there is none.
  absl::StatusOr<Plant> plant;
  Vector candidate_offsets{};
  Warnings warnings{};
};

// For a plant whose model has equations. Fails only if the point itself is wrongly written.
absl::StatusOr<PlantAtRest> LinearizeAtRest(const Plant& plant, const OperatingPoint& point,
                                            const std::string& field,
                                            const std::function<bool()>& stop = {});

// Drops the equations, and the constants that they have left in the healthy model.
void KeepOnlyMatrices(Plant& plant);

}  // namespace faultline
