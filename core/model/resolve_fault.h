// From a FaultSpec to a Fault.
#pragma once

#include "absl/status/statusor.h"
#include "core/model/resolve_model.h"

namespace faultline {

// Resolves a fault of the plant that `spec` describes. `field` is the fault's path, for errors.
absl::StatusOr<Fault> ResolveFault(const FaultSpec& fault, const std::string& field,
                                   const PlantSpec& spec, const ModelShape& shape,
                                   const ResolvedModel& healthy);

}  // namespace faultline
