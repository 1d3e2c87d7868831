// The cheapest sensors that reach a required distinguishability (Eriksson 2013, paper B).
#pragma once

#include <optional>
#include <vector>

#include "core/analyze/operating_points.h"
#include "core/analyze/requirement.h"
#include "core/analyze/window.h"
#include "core/model/field_error.h"

namespace faultline {

struct PlacementOptions {
  Window window{};
  Names with{};  // Candidates that are installed already, as the plant's outputs are.
  Requirement requirement{};
  FaultTable reference{};  // If it has faults, shares are of this.
  bool greedy = false;
  double time_limit = 60;  // By the supervisor's clock.
  List curve{};            // Rising shares, each to be solved in place of the requirement's.
  std::vector<OperatingPoint> points{};  // In place of the plant's. Each must meet the requirement.
};

struct SensorSet {
  Names sensors;
  double cost = 0;
  bool optimal = false;
  double lower_bound = 0;
  double reached_share = 1;  // The least, over the pairs of which something is required.
};

struct Placement {
  // For the requirement, or without one, for the last share of the curve that has a set.
  SensorSet choice;
  FaultTable table;  // What it reaches, at the point where that is least.
  std::vector<std::optional<SensorSet>> curve;
  Vector profile;
  Warnings warnings;
  std::vector<SteadyState> steady_states;  // If the plant has equations.
};

// Fails with FailedPrecondition, naming the pairs that fall short, if no set was found to meet the
// requirement, and with InvalidArgument on a bad option or too large a problem.
absl::StatusOr<Placement> PlaceSensors(const Plant& plant, const PlacementOptions& options,
                                       Supervisor& supervisor);

}  // namespace faultline
