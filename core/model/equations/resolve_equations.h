// From a PlantSpec with equations to a Plant.
//
// Its outline is a plant whose matrices are zero, which is resolved as any other is. The equations
// then fill the matrices in. If they are linear, nothing else is kept of them.
#pragma once

#include "absl/status/statusor.h"
#include "core/model/plant.h"

namespace faultline {

// `resolve` takes a plant with matrices.
absl::StatusOr<Plant> ResolveEquationPlant(const PlantSpec& spec,
                                           absl::StatusOr<Plant> (*resolve)(const PlantSpec&));

// For a plant without equations: fails on the keys that need them.
absl::Status RefuseEquationKeys(const PlantSpec& spec);

}  // namespace faultline
