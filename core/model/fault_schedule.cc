#include "core/model/fault_schedule.h"

#include <algorithm>

#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "core/model/matrix_spec.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// A key that says what a fault does.
struct Effect {
  absl::string_view key;
  FaultKind kind;
  std::optional<double> size;
};

// The one that is given, if any.
absl::StatusOr<std::optional<Effect>> FindEffect(const Injection& injection,
                                                 const std::string& field) {
  std::vector<Effect> given;
  if (injection.size) given.push_back({"size", FaultKind::kBias, injection.size});
  if (injection.gain) given.push_back({"gain", FaultKind::kGain, injection.gain});
  if (injection.noise) given.push_back({"noise", FaultKind::kNoise, injection.noise});
  if (injection.stuck || injection.stuck_at)
    given.push_back(
        {injection.stuck_at ? "stuck_at" : "stuck", FaultKind::kStuck, injection.stuck_at});
  if (injection.missing) given.push_back({"missing", FaultKind::kMissing, std::nullopt});
  if (given.size() > 1) {
    return FieldError(absl::StrCat(field, ".", given[1].key), "cannot go with ", given[0].key,
                      ". Give each fault an entry of its own");
  }
  return given.empty() ? std::nullopt : std::optional(given[0]);
}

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

absl::Status CheckEffect(const Effect& effect, const std::string& field, const Fault& fault,
                         bool listed) {
  if (listed && effect.kind != fault.kind) {
    if (effect.kind == FaultKind::kBias || effect.kind == FaultKind::kGain) {
      return FieldError(field, "belongs to ",
                        effect.kind == FaultKind::kBias ? "an additive fault" : "a fault of gain",
                        ", which \"", fault.name, "\" is not");
    }
    return FieldError(field, "cannot apply to the plant's fault \"", fault.name,
                      "\". Name a channel instead, as in `sensor: NAME`");
  }
  if (fault.actuator && (effect.kind == FaultKind::kNoise || effect.kind == FaultKind::kStuck))
    return FieldError(field, "belongs to a sensor, but \"", fault.name, "\" is an actuator");
  RETURN_IF_ERROR(CheckNumber(effect.size.value_or(0), field));
  if (effect.kind == FaultKind::kNoise && *effect.size <= 0)
    return FieldError(field, "is ", *effect.size, ", but must be a positive standard deviation");
  return absl::OkStatus();
}

absl::Status SetEffect(const Injection& injection, const std::string& field, Fault& fault) {
  ASSIGN_OR_RETURN(const std::optional<Effect> effect, FindEffect(injection, field));
  const bool listed = !injection.fault.empty();
  if (effect) {
    RETURN_IF_ERROR(CheckEffect(*effect, absl::StrCat(field, ".", effect->key), fault, listed));
    fault.kind = effect->kind;
    fault.size = effect->size;
  } else if (!fault.size && fault.kind != FaultKind::kModel) {
    return FieldError(field, "needs a size for \"", fault.name, "\"",
                      listed         ? ""
                      : fault.sensor ? ", or one of gain, noise, stuck, stuck_at and missing"
                                     : ", or one of gain and missing");
  }
  return absl::OkStatus();
}

absl::Status CheckRamp(const Injection& injection, const std::string& field, FaultKind kind) {
  if (injection.ramp < 0)
    return FieldError(field + ".ramp", "is ", injection.ramp, ", but cannot be negative");
  const absl::string_view sudden = kind == FaultKind::kModel     ? "a change of model"
                                   : kind == FaultKind::kStuck   ? "a stuck sensor"
                                   : kind == FaultKind::kMissing ? "missing values"
                                                                 : "";
  if (injection.ramp == 0 || sudden.empty()) return absl::OkStatus();
  return FieldError(field + ".ramp", "cannot apply to ", sudden);
}

absl::Status CheckSpells(const Injection& injection, const std::string& field) {
  if (!injection.every && !injection.lasting) return absl::OkStatus();
  if (!injection.lasting)
    return FieldError(field + ".every", "needs lasting, the number of frames in each spell");
  if (!injection.every)
    return FieldError(field + ".lasting", "needs every. To end a fault once, use to");
  if (*injection.every < 2)
    return FieldError(field + ".every", "is ", *injection.every, ", but must be at least 2 frames");
  if (*injection.lasting < 1 || *injection.lasting >= *injection.every) {
    return FieldError(field + ".lasting", "is ", *injection.lasting, ", but must be from 1 to ",
                      *injection.every - 1, " frames, which is less than every");
  }
  return absl::OkStatus();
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
  return absl::OkStatus();
}

}  // namespace

double ScheduledFault::Share(int64_t frame) const {
  if (!IsPresent(frame)) return 0;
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
    RETURN_IF_ERROR(SetEffect(injection, field, fault));
    RETURN_IF_ERROR(CheckRamp(injection, field, fault.kind));
    RETURN_IF_ERROR(CheckSpells(injection, field));
    RETURN_IF_ERROR(CheckFrames(injection, field, scenario.frames));
    const int64_t to = injection.to.value_or(scenario.frames);
    for (const ScheduledFault& other : schedule) {
      if (fault.kind == FaultKind::kModel && other.fault.kind == FaultKind::kModel &&
          other.from <= to && injection.from <= other.to) {
        return FieldError(field, "overlaps \"", other.fault.name,
                          "\", but the plant can only have one model at a time");
      }
    }
    schedule.push_back({std::move(fault), index, injection.from, to, injection.ramp,
                        injection.every.value_or(0), injection.lasting.value_or(0)});
  }
  return schedule;
}

}  // namespace faultline
