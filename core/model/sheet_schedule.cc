#include "core/model/sheet_schedule.h"

#include "core/model/field_error.h"
#include "core/model/matrix_spec.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The plant of one point, as far as a schedule reads it.
Plant PointPlant(const Plant& plant) {
  Plant point;
  point.inputs = plant.sheet->inputs;
  point.outputs = plant.sheet->outputs;
  point.faults = plant.faults;
  for (size_t i = 0; i < point.faults.size(); ++i) {
    point.faults[i].sensor = plant.sheet->faults[i].sensor;
    point.faults[i].actuator = plant.sheet->faults[i].actuator;
  }
  return point;
}

absl::Status PlaceInjection(const Injection& injection, const std::string& field,
                            const SheetModel& sheet, ScheduledFault& scheduled) {
  const int low = sheet.first_position, high = low + sheet.width - 1;
  const std::string key = field + (injection.position ? ".position" : ".across");
  if (injection.position && !injection.across.empty())
    return FieldError(key, "cannot go with across. Give one position, or the first and the last");
  std::vector<int> ends = injection.across;
  if (ends.empty()) ends = {injection.position.value_or(low), injection.position.value_or(high)};
  if (ends.size() != 2) {
    return FieldError(key, "has ", Count(std::ssize(ends), "number"),
                      ", but must be the first and the last position, as in [12, 15]");
  }
  for (const int end : ends) {
    if (end < low || end > high)
      return FieldError(key, "has ", end, ", but the sheet's positions are ", low, " to ", high);
  }
  if (ends[1] < ends[0])
    return FieldError(key, "ends at ", ends[1], ", which is before its start, ", ends[0]);
  scheduled.first = ends[0] - low;
  scheduled.last = ends[1] - low;
  return absl::OkStatus();
}

absl::StatusOr<Vector> ShapeOf(const Injection& injection, const std::string& field,
                               const ScheduledFault& scheduled) {
  const Index positions = scheduled.last - scheduled.first + 1;
  if (injection.shape.empty()) return Vector(Vector::Ones(positions));
  if (scheduled.fault.kind != FaultKind::kBias)
    return FieldError(field, "scales a size, which this fault does not have");
  return ExpandVector(injection.shape, field, {positions, "position of the fault"});
}

}  // namespace

absl::StatusOr<std::vector<SheetInjection>> ScheduleSheetFaults(const Plant& plant,
                                                                const Scenario& scenario) {
  const SheetModel& sheet = *plant.sheet;
  ASSIGN_OR_RETURN(std::vector<ScheduledFault> schedule,
                   ScheduleFaults(PointPlant(plant), scenario));
  std::vector<SheetInjection> injections;
  for (ScheduledFault& scheduled : schedule) {
    const Injection& injection = scenario.faults[injections.size()];
    const std::string field = Element("faults", injections.size());
    RETURN_IF_ERROR(PlaceInjection(injection, field, sheet, scheduled));
    ASSIGN_OR_RETURN(Vector shape, ShapeOf(injection, field + ".shape", scheduled));
    const Fault& fault = scheduled.fault;
    SheetFault direction = scheduled.index >= 0 ? sheet.faults[scheduled.index]
                           : fault.sensor       ? sheet.SensorFault(*fault.sensor)
                                                : sheet.ActuatorFault(fault.actuator.value_or(0));
    injections.push_back({std::move(scheduled), std::move(direction), std::move(shape)});
  }
  return injections;
}

std::vector<ScheduledFault> FaultsToFind(const SheetModel& sheet,
                                         const std::vector<SheetInjection>& injections) {
  std::vector<ScheduledFault> faults;
  for (const auto& [scheduled, direction, shape] : injections) {
    if (scheduled.fault.kind == FaultKind::kMissing &&
        (direction.actuator || shape.size() < sheet.width))
      continue;
    ScheduledFault& found = faults.emplace_back(scheduled);
    const double half = shape.cwiseAbs().maxCoeff() / 2;
    while (std::abs(shape[found.first - scheduled.first]) < half) ++found.first;
    while (std::abs(shape[found.last - scheduled.first]) < half) --found.last;
    const int middle = (found.first + found.last) / 2;
    if (direction.sensor) found.fault.sensor = sheet.OutputAt(*direction.sensor, middle);
    if (direction.actuator) found.fault.actuator = sheet.InputAt(*direction.actuator, middle);
    for (int i = 0; found.index < 0 && i < std::ssize(sheet.faults); ++i) {
      if (found.fault.kind == FaultKind::kBias && sheet.faults[i].sensor == direction.sensor &&
          sheet.faults[i].actuator == direction.actuator)
        found.index = i;
    }
  }
  return faults;
}

}  // namespace faultline
