#include "core/model/engine_process.h"

#include <algorithm>
#include <optional>

#include "core/model/engine_rig.h"
#include "core/model/field_error.h"
#include "core/model/input_signals.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr double kLeastRpm = 400, kMostRpm = 20'000, kMostLoad = 400;
constexpr double kUsualRpm = 2000, kUsualLoad = 50;
constexpr double kShortestStep = 2e-6;  // Seconds.
constexpr uint64_t kMisfireStream = 0x9E3779B97F4A7C15;

absl::Status CheckConditions(const EngineConditions& given, const EngineModel& engine) {
  // Teeth must not pass out of turn.
  const double pitch = 720.0 / engine.periods();
  const std::tuple<double, const char*, double, double, const char*> ranges[] = {
      {given.tooth_error, "tooth_error", 0, pitch / 20, "degrees on this wheel"},
      {given.runout, "runout", 0, 2, "degrees"},
      {given.jitter, "jitter", 0, pitch / 20, "degrees on this wheel"},
      {given.timer_tick, "timer_tick", given.timer_tick > 0 ? 1e-10 : 0, 1e-4,
       "seconds, or 0 for exact times"},
      {given.cylinder_variation, "cylinder_variation", 0, 0.3, "as a share"},
      {given.cycle_variation, "cycle_variation", 0, 0.3, "as a share"},
      {given.build_variation, "build_variation", 0, 0.3, "as a share"},
      {given.road, "road", 0, 1e6, "newton metres"},
      {given.bumps, "bumps", 0, 30, "a second"},
      {given.load_error, "load_error", 0, 0.3, "as a share"},
      {given.acceleration, "acceleration", 1, 20'000, "rpm a second"},
      {given.gear_ratio.value_or(1), "gear_ratio", 0.5, 100, "to 1"}};
  for (const auto& [value, key, low, high, unit] : ranges)
    RETURN_IF_ERROR(CheckWithin(value, absl::StrCat("engine.", key), low, high, unit));
  return absl::OkStatus();
}

absl::Status CheckDemand(const InputSignal& signal, bool speed) {
  const double low = speed ? kLeastRpm : 0, high = speed ? kMostRpm : kMostLoad;
  const char* unit = speed ? "rpm" : "percent";
  std::vector<double> levels = {signal.value.value_or(speed ? kUsualRpm : kUsualLoad)};
  for (const InputSignal::Step& step : signal.steps) levels.push_back(step.value);
  for (const double level : levels) {
    for (const double reach : {level, level - signal.amplitude, level + signal.amplitude}) {
      if (reach >= low && reach <= high) continue;
      return FieldError("inputs." + signal.name, "reaches ", reach, ", but must stay from ", low,
                        " to ", high, " ", unit);
    }
  }
  return absl::OkStatus();
}

// The load, then the speed.
absl::StatusOr<InputSignals> CreateDemands(const Plant& plant, const Scenario& scenario) {
  const std::string& load = plant.inputs[0].name;
  ASSIGN_OR_RETURN(InputSignals demands,
                   InputSignals::Create({{.name = load, .offset = kUsualLoad},
                                         {.name = "speed", .offset = kUsualRpm}},
                                        scenario));
  for (const InputSignal& signal : scenario.inputs)
    RETURN_IF_ERROR(CheckDemand(signal, signal.name != load));
  return demands;
}

const char* EngineKeyOf(const Injection& injection) {
  return !injection.cylinders.empty() ? ".cylinders"
         : injection.rate             ? ".rate"
         : injection.burn             ? ".burn"
                                      : nullptr;
}

absl::Status CheckEngineInjection(const Injection& injection, const std::string& field,
                                  int cylinders) {
  const bool on_channel = !injection.sensor.empty() || !injection.actuator.empty();
  if (injection.cylinders.empty() ? !on_channel && injection.fault.empty()
                                  : on_channel || !injection.fault.empty())
    return FieldError(field, "must have exactly one of cylinders, fault, sensor and actuator");
  if (on_channel && EngineKeyOf(injection) != nullptr)
    return FieldError(field + EngineKeyOf(injection), "belongs to a misfire, not to a channel");
  if (injection.size || injection.gain || injection.noise || injection.stuck ||
      injection.stuck_at || injection.missing != on_channel) {
    return FieldError(field, "is no fault of an engine. Its cylinders take rate and burn, and its ",
                      "channels can be missing");
  }
  CylinderSet seen = 0;
  for (size_t i = 0; i < injection.cylinders.size(); ++i) {
    const int cylinder = injection.cylinders[i];
    const std::string entry = Element(field + ".cylinders", i);
    RETURN_IF_ERROR(CheckWithin(cylinder, entry, 1, cylinders, "on this engine"));
    if (HasCylinder(seen, cylinder - 1))
      return FieldError(entry, "is ", cylinder, " a second time");
    seen |= CylinderBit(cylinder - 1);
  }
  RETURN_IF_ERROR(CheckWithin(injection.rate.value_or(1), field + ".rate", 0, 1, "as a chance"));
  return CheckWithin(injection.burn.value_or(0), field + ".burn", 0, 0.99,
                     "as a share of the fuel");
}

class EngineProcess final : public Process {
 public:
  EngineProcess(const Plant& plant, const EngineConditions& conditions, InputSignals demands)
      : engine_(plant.engine),
        names_(NamesOf(plant.faults)),
        conditions_(conditions),
        demands_(std::move(demands)) {}

  absl::Status Schedule(const Plant& plant, Scenario scenario) {
    for (size_t i = 0; i < scenario.faults.size(); ++i) {
      Injection& injection = scenario.faults[i];
      RETURN_IF_ERROR(CheckEngineInjection(injection, Element("faults", i), engine_->cylinders()));
      if (!injection.cylinders.empty()) injection.fault = names_[0];
    }
    ASSIGN_OR_RETURN(std::vector<ScheduledFault> entries, ScheduleFaults(plant, scenario));
    for (size_t i = 0; i < entries.size(); ++i) {
      ScheduledFault& entry = entries[i];
      Injection& injection = scenario.faults[i];
      if (injection.cylinders.empty()) injection.cylinders = {entry.index + 1};
      for (const int cylinder : injection.cylinders) {
        if (entry.index >= 0) {
          entry.index = cylinder - 1;
          entry.fault = plant.faults[entry.index];
          entry.fault.size = injection.rate.value_or(1);
        }
        schedule_.push_back(entry);
        unburned_.push_back(1 - injection.burn.value_or(0));
      }
    }
    return absl::OkStatus();
  }

  void Restart(uint64_t seed) override {
    rig_.emplace(*engine_, conditions_, seed);
    random_ = Random(seed ^ kMisfireStream);
  }

  void Play(SimulatedFrame& frame) override {
    if (frame.frame == 0) rig_->Settle(next_ = Demand(0));
    const CycleDemand now = std::exchange(next_, Demand(frame.frame + 1));
    frame.time = rig_->time();
    frame.outputs.resize(engine_->periods());
    frame.misfires = rig_->Run(now, next_, frame.outputs);
    frame.inputs.setConstant(1, rig_->measured_load());
    frame.faults.clear();
    const auto name = [&](const std::string& fault) {
      absl::StrAppend(&frame.faults, frame.faults.empty() ? "" : "+", fault);
    };
    for (int cylinder = 0; cylinder < engine_->cylinders(); ++cylinder) {
      if (HasCylinder(frame.misfires, cylinder)) name(names_[cylinder]);
    }
    for (const ScheduledFault& entry : schedule_) {
      if (entry.index >= 0 || !entry.IsPresent(frame.frame)) continue;
      (entry.fault.sensor ? frame.outputs[*entry.fault.sensor] : frame.inputs[0]) = std::nan("");
      name(entry.fault.name);
    }
  }

  const std::vector<ScheduledFault>& schedule() const override { return schedule_; }

 private:
  CycleDemand Demand(int64_t frame) {
    const Vector asked = demands_.Draw(frame, random_);
    CycleDemand demand{.speed = std::clamp(asked[1], kLeastRpm, kMostRpm),
                       .load = std::clamp(asked[0], 0.0, kMostLoad)};
    for (size_t i = 0; i < schedule_.size(); ++i) {
      const ScheduledFault& entry = schedule_[i];
      if (entry.index < 0 || !entry.IsPresent(frame)) continue;
      if (random_.Uniform() < entry.fault.size.value_or(1) * entry.Share(frame))
        demand.unburned[entry.index] = std::max(demand.unburned[entry.index], unburned_[i]);
    }
    return demand;
  }

  const std::shared_ptr<const EngineModel> engine_;
  const Names names_;
  const EngineConditions conditions_;
  const InputSignals demands_;
  std::vector<ScheduledFault> schedule_;  // A cylinder or a channel each.
  std::vector<double> unburned_;          // For each of them.
  std::optional<EngineRig> rig_;
  Random random_{0};
  CycleDemand next_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Process>> CreateEngineProcess(const Plant& plant,
                                                             const Scenario& scenario) {
  const EngineConditions conditions = scenario.engine ? *scenario.engine : EngineConditions();
  RETURN_IF_ERROR(CheckConditions(conditions, *plant.engine));
  if (const double step = EngineRig(*plant.engine, conditions, 0).longest_step();
      step < kShortestStep) {
    return absl::FailedPreconditionError(absl::StrCat(
        "engine.mechanics: would need steps of ", step, " s, but the shortest is ", kShortestStep,
        " s. Give the stiffest spring less stiffness or damping, or its masses more inertia"));
  }
  ASSIGN_OR_RETURN(InputSignals demands, CreateDemands(plant, scenario));
  auto process = std::make_unique<EngineProcess>(plant, conditions, std::move(demands));
  RETURN_IF_ERROR(process->Schedule(plant, scenario));
  return process;
}

absl::Status RefuseEngineKeys(const Scenario& scenario) {
  constexpr absl::string_view kWhy = "applies only to a plant that has an engine";
  for (size_t i = 0; i < scenario.faults.size(); ++i) {
    if (const char* key = EngineKeyOf(scenario.faults[i]))
      return FieldError(Element("faults", i) + key, kWhy);
  }
  return scenario.engine ? FieldError("engine", kWhy) : absl::OkStatus();
}

}  // namespace faultline
