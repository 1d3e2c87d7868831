// The cheapest set of sensors, by branch and bound with cutting planes.
//
// Each imitation (see mimic.h) gives a linear inequality that every set which meets the requirement
// satisfies. The cheapest fractional set under the inequalities found so far bounds a branch. If
// that set falls short, its own imitations cut it off; if it is fractional, the branch is split. A
// pair that a candidate brings binds only the sets that have that candidate, so the bounds hold
// though buying a sensor can raise the requirement.
#pragma once

#include <optional>

#include "core/analyze/pairs.h"

namespace faultline {

struct SearchResult {
  std::optional<Vector> set;  // The cheapest that was found.
  double lower_bound = 0;
  bool proved = false;  // That set is the cheapest; or if there is none, none exists.
};

struct SearchOptions {
  // Take the greedy search's set, and only bound the cost.
  bool greedy = false;
  // By the supervisor's clock: when to give up, and the time that counts as all of the progress.
  double until = kInfinity, whole = kInfinity;
  // Sets to start from, if they meet the requirement.
  std::vector<Vector> seeds{};
};

// For the requirement that `pairs` has.
SearchResult SearchSensors(Pairs& pairs, const SearchOptions& options, Supervisor& supervisor);

}  // namespace faultline
