// --at and --sweep.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

// Each of `at` is a point: "q1=0.5,q2=3". A name that is no input is taken for a state. `sweep` is
// empty, or "q1=FROM:TO[:POINTS]", where several inputs move together. It is made from each point.
absl::StatusOr<std::vector<v1::OperatingPoint>> ParseOperatingPoints(
    const std::vector<std::string>& at, const std::string& sweep, const v1::Plant& plant);

}  // namespace faultline
