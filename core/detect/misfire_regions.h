// The learned tests for misfire: one for each cylinder in each region of speed and load.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/detect/crank_energy.h"
#include "core/detect/operating_range.h"

namespace faultline {

// The share of its work that a combustion lost: 0 in health, and 1 in a misfire.
struct LossTest {
  TorqueSamples weights;
  BaselineTerms baseline;
  double spread = 0;  // Its standard deviation in health.

  double Loss(const Combustion& combustion) const {
    return weights.dot(combustion.torques) - baseline.dot(combustion.terms);
  }
};

struct MisfireRegion {
  OperatingRange range;
  std::vector<LossTest> tests;  // Per cylinder.
};

// Fails with InvalidArgument, naming the field, its value and the rule.
absl::StatusOr<std::vector<MisfireRegion>> ResolveRegions(const EngineModel& engine);

// The index of the nearest, or -1 if none holds at this point.
int FindRegion(const std::vector<MisfireRegion>& regions, double speed, double load);

}  // namespace faultline
