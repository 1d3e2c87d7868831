// From a SheetSpec to a SheetModel, and to a Plant with a channel for each position.
#pragma once

#include "absl/status/statusor.h"
#include "core/model/plant.h"

namespace faultline {

// As ResolvePlant, for a plant that has a sheet and whose outline has been checked.
absl::StatusOr<Plant> ResolveSheetPlant(const PlantSpec& spec);

}  // namespace faultline
