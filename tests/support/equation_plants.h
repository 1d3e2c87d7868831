// Plants that are written as equations.
#pragma once

#include "core/model/plant_spec.h"

namespace faultline {

// The same plant, whose A, B and C must be given as rows. Each entry of A is a parameter, and a
// fault's Bf and Df become its symbol's terms. `state_term` and `output_term` end each equation.
PlantSpec AsEquations(PlantSpec spec, const std::string& state_term = "",
                      const std::string& output_term = "");

// One input u and one output y, with a sample time of 1 and a little noise.
PlantSpec PlantOf(const std::string& equations, NamedValues parameters = {});

}  // namespace faultline
