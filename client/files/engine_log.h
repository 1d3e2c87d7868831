// An engine's log: a row for each cycle, with its load, its tooth periods and perhaps a label.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

// Gives an engine the channels and the sample time that the server would. Leaves other plants be.
void FillInEngine(v1::Plant& plant);

// Seconds, from a row's load and periods. NaN unless every period is there.
double CycleDuration(const v1::Plant& plant, const std::vector<double>& values);

// The cylinders that a label names, as in "cylinder_1+cylinder_5" or "1 5": bit c - 1 for cylinder
// c. Names of channels, which a simulation gives where one is missing, are passed over. Fails with
// InvalidArgument, giving the rule.
absl::StatusOr<uint32_t> ReadMisfireLabel(const v1::Plant& plant, const std::string& label);

}  // namespace faultline
