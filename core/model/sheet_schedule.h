// A scenario's faults, checked against a sheet.
#pragma once

#include <vector>

#include "core/model/fault_schedule.h"
#include "core/model/sheet.h"

namespace faultline {

struct SheetInjection {
  ScheduledFault scheduled;  // Its channel is among those of a point.
  SheetFault direction;
  Vector shape;  // A factor for each of its positions.
};

// Fails with InvalidArgument, naming the scenario's field.
absl::StatusOr<std::vector<SheetInjection>> ScheduleSheetFaults(const Plant& plant,
                                                                const Scenario& scenario);

// As alarms name them: by the positions with half of the peak or more, and the channel in their
// middle. Missing points are no fault, unless they are all of an output.
std::vector<ScheduledFault> FaultsToFind(const SheetModel& sheet,
                                         const std::vector<SheetInjection>& injections);

}  // namespace faultline
