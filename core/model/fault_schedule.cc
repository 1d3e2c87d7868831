#include "core/model/fault_schedule.h"

#include <algorithm>

#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "core/model/matrix_spec.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::StatusOr<Fault> FindFault(const Plant& plant, const Injection& injection,
                                const std::string& field, int& index) {
  const auto given = [](const std::string& name) { return static_cast<int>(!name.empty()); };
  if (given(injection.fault) + given(injection.sensor) + given(injection.actuator) != 1) {
    return FieldError(field, "must have exactly one of fault, sensor and actuator");
  }
  if (!injection.fault.empty()) {
    ASSIGN_OR_RETURN(index,
                     FindName(NamesOf(plant.faults), injection.fault, field + ".fault", "fault"));
    return plant.faults[index];
  }
  Fault fault;
  fault.kind = injection.gain ? FaultKind::kGain : FaultKind::kBias;
  if (!injection.sensor.empty()) {
    fault.name = injection.sensor;
    ASSIGN_OR_RETURN(fault.sensor,
                     FindName(NamesOf(plant.outputs), fault.name, field + ".sensor", "output"));
  } else {
    fault.name = injection.actuator;
    ASSIGN_OR_RETURN(fault.actuator,
                     FindName(NamesOf(plant.inputs), fault.name, field + ".actuator", "input"));
  }
  return fault;
}

absl::Status SetSize(const Injection& injection, const std::string& field, Fault& fault) {
  if (injection.size && fault.kind != FaultKind::kBias) {
    return FieldError(field + ".size", "belongs to an additive fault, which \"", fault.name,
                      "\" is not");
  }
  if (injection.gain && fault.kind != FaultKind::kGain) {
    return FieldError(field + ".gain", "belongs to a fault of gain, which \"", fault.name,
                      "\" is not");
  }
  if (fault.kind == FaultKind::kModel) {
    return injection.ramp == 0 ? absl::OkStatus()
                               : FieldError(field + ".ramp", "cannot apply to a change of model");
  }

  if (injection.size || injection.gain)
    fault.size = injection.size ? injection.size : injection.gain;
  if (!fault.size) return FieldError(field, "needs a size for \"", fault.name, "\"");
  return CheckNumber(*fault.size, field + (injection.gain ? ".gain" : ".size"));
}

absl::Status CheckFrames(const Injection& injection, const std::string& field, int64_t frames) {
  if (injection.from < 0 || injection.from >= frames) {
    return FieldError(field + ".from", "is ", injection.from,
                      ", but the scenario's frames are 0 to ", frames - 1);
  }
  if (injection.to && *injection.to < injection.from) {
    return FieldError(field + ".to", "is ", *injection.to, ", which is before from, ",
                      injection.from);
  }
  if (injection.ramp < 0)
    return FieldError(field + ".ramp", "is ", injection.ramp, ", but cannot be negative");
  return absl::OkStatus();
}

}  // namespace

double ScheduledFault::Share(int64_t frame) const {
  if (frame < from || frame > to) return 0;
  return frame - from + 1 >= ramp
             ? 1
             : static_cast<double>(frame - from + 1) / static_cast<double>(ramp);
}

absl::StatusOr<std::vector<ScheduledFault>> ScheduleFaults(const Plant& plant,
                                                           const Scenario& scenario) {
  if (scenario.faults.size() > kMaxFaults) {
    return FieldError("faults", "has ", scenario.faults.size(), " entries, but the limit is ",
                      kMaxFaults);
  }
  std::vector<ScheduledFault> schedule;
  for (const Injection& injection : scenario.faults) {
    const std::string field = Element("faults", schedule.size());
    int index = -1;
    ASSIGN_OR_RETURN(Fault fault, FindFault(plant, injection, field, index));
    fault.model.reset();
    RETURN_IF_ERROR(SetSize(injection, field, fault));
    RETURN_IF_ERROR(CheckFrames(injection, field, scenario.frames));
    const int64_t to = injection.to.value_or(scenario.frames);
    for (const ScheduledFault& other : schedule) {
      if (fault.kind == FaultKind::kModel && other.fault.kind == FaultKind::kModel &&
          other.from <= to && injection.from <= other.to) {
        return FieldError(field, "overlaps \"", other.fault.name,
                          "\", but the plant can only have one model at a time");
      }
    }
    schedule.push_back({std::move(fault), index, injection.from, to, injection.ramp});
  }
  return schedule;
}

}  // namespace faultline
