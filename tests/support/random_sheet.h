// Sheets for tests, and their scans stacked into an ordinary linear plant.
#pragma once

#include "core/math/random.h"
#include "core/model/sheet.h"
#include "tests/support/trial.h"

namespace faultline {

// One state, seen by one sensor y with variance 1. Its faults are "y" and "x1_streak".
SheetSpec ScalarSheet(int width, double a1, double a2, double q);
// Dense, with 1 to 3 states, 1 or 2 outputs of variance about 1, and noise that enters both ways.
// Its edge and its start may be known or not. `growth` is as from SheetGrowth.
SheetSpec RandomSheet(Random& random, int width, double growth);
// With outputs y, or y1, y2, ...
PlantSpec SheetPlant(const SheetSpec& sheet, double false_alarm_rate = 1e-5);

// The fault at the positions from `first` to `last`, which count from 1.
Injection Across(Injection fault, int first, int last);

// A random sheet with an input, and scans of it with faults, missing points and inputs, and gaps.
PlantSpec BusySheet(uint64_t seed);
std::vector<Frame> BusyScans(const PlantSpec& spec, uint64_t seed);

// A whole scan as one vector, position by position: y = C x + v. All of it follows from
// z = [m; w; e], which is what the scan before hands on, and the white noises of the scan and its
// edge.
struct StackedSheet {
  explicit StackedSheet(const SheetModel& sheet);

  // From z to x, and to the next m.
  Matrix to_state, to_next;
  Matrix C, R;
};

}  // namespace faultline
