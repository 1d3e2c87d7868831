// Divides the speeds and loads of labelled cycles into regions.
#pragma once

#include <vector>

#include "core/learn/labelled_cycles.h"

namespace faultline {

// What a region needs.
inline constexpr int kFewestRegionCycles = 250, kFewestRegionMisfires = 10;

struct PlacedCycle {
  const LabelledCycle* cycle;
  double speed, load;
};
using PlacedCycles = std::vector<PlacedCycle>;

// Per cylinder.
std::vector<int> CountMisfires(const PlacedCycles& cycles, int cylinders);

// Halves them by speed or load, again and again, until each part is narrow or its halves would
// have too little. The lower half comes first.
std::vector<PlacedCycles> SplitIntoRegions(PlacedCycles cycles, int cylinders);

}  // namespace faultline
