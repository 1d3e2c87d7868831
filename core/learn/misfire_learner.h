// An engine's misfire tests from labelled cycles of one engine of its type.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/analyze/supervisor.h"
#include "core/detect/combustion_counts.h"
#include "core/learn/labelled_cycles.h"

namespace faultline {

struct LearnedMisfire {
  // Their numbers have been rounded, so that a plant file can hold them exactly.
  std::vector<MisfireRegionSpec> regions;
  EngineScores scores;  // On combustions that were held out.
  std::vector<std::string> warnings;
};

// The plant is an engine, whose own regions are passed over. Fails with FailedPrecondition, giving
// the cause, if the cycles or their labels are too few, or do not go together.
absl::StatusOr<LearnedMisfire> LearnMisfire(const Plant& plant, const LabelledCycles& cycles,
                                            Supervisor& supervisor);

}  // namespace faultline
