// The linear plants that a design job works on: the plant itself, or if it has equations, one for
// each operating point (Eriksson 2013, paper A, section 6).
#pragma once

#include <vector>

#include "core/analyze/supervisor.h"
#include "core/model/equations/linearize.h"

namespace faultline {

// `asked` stands in place of the plant's own points. Fails if no point has a plant, or with `all`,
// if any has none. A linear plant gives one entry, whose steady state is empty.
absl::StatusOr<std::vector<PlantAtRest>> PlantsAtPoints(const Plant& plant,
                                                        const std::vector<OperatingPoint>& asked,
                                                        bool all, Supervisor& supervisor);

// "q1 = 0.5, q2 = 3"
std::string DescribeInputs(const Plant& plant, const SteadyState& steady_state);

// Adds those that `all` does not have.
void AddNewWarnings(const Warnings& more, Warnings& all);

}  // namespace faultline
