// The sensors that a plant could buy, and the faults that would come with them.
#pragma once

#include "core/model/resolve_model.h"

namespace faultline {

// Checks each candidate, and fills in its defaults.
absl::StatusOr<std::vector<CandidateSensor>> ResolveCandidates(const PlantSpec& spec,
                                                               const ModelShape& shape);

// Moves the faults that sit on candidates to `plant.candidate_faults`, and adds a bias for each
// candidate that asks for one.
absl::Status SetApartCandidateFaults(Plant& plant);

}  // namespace faultline
