// Plants with sensors for sale, and the plain way to choose among those.
#pragma once

#include <optional>

#include "core/analyze/pairs_at_point.h"
#include "core/math/random.h"

namespace faultline {

// The flow network of Eriksson 2013, paper B, section 7, with a meter for sale on each branch.
PlantSpec ThesisNetwork();
// One like it, grown by splitting branches in series and in parallel. Three nodes may leak. Meters
// cost 1 to 5, and the dearer are better.
PlantSpec RandomNetwork(Random& random, int count);
// A stable plant without sensors, and with three faults. Each candidate reads one or two states.
PlantSpec RandomMarket(Random& random, int states, int candidates);

// Lags of 1 s in a row, with a sensor y on the last and a candidate on each other. Its faults are
// "first", "middle" and "y".
PlantSpec LagChain(int states, double sample_time);

// The cost of the cheapest set that meets the requirement, which it finds by trying every set.
std::optional<double> TryEverySet(PairsAtPoint& pairs);

}  // namespace faultline
