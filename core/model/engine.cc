#include "core/model/engine.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "absl/strings/str_join.h"
#include "core/model/field_error.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int kFewestTeeth = 8, kMostTeeth = 128;
constexpr double kCycleAt2000Rpm = 0.06;

absl::Status RefuseLinearParts(const PlantSpec& spec) {
  const ModelSpec& model = spec.model;
  bool has_model = model.continuous || !model.equations.empty() || !model.parameters.empty() ||
                   !model.noises.empty();
  for (const MatrixSpec* matrix :
       {&model.E, &model.A, &model.B, &model.C, &model.D, &model.G, &model.Q, &model.R, &model.N,
        &model.noise_ar, &model.x0, &model.P0})
    has_model |= IsGiven(*matrix);
  const std::pair<bool, const char*> parts[] = {
      {has_model, "model"},
      {spec.sheet != nullptr, "sheet"},
      {!spec.states.empty(), "states"},
      {!spec.faults.empty(), "faults"},
      {!spec.candidates.empty(), "candidates"},
      {!spec.operating_points.empty(), "operating_points"}};
  for (const auto& [given, key] : parts) {
    if (given) return FieldError(key, "cannot go with engine, which stands in its place");
  }
  if (spec.detectors.automatic()) return absl::OkStatus();
  return FieldError("detectors", "names one that does not suit an engine. Only misfire does");
}

absl::Status CheckFiring(const EngineSpec& spec) {
  const std::vector<int>& order = spec.firing_order;
  if (order.empty()) {
    return FieldError("engine.firing_order",
                      "is missing, but must list the cylinders as they fire, such as [1, 3, 4, 2]");
  }
  if (order.size() > kMaxCylinders) {
    return FieldError("engine.firing_order", "has ", order.size(), " cylinders, but the limit is ",
                      kMaxCylinders);
  }
  std::vector<int> cylinders(order.size());
  std::iota(cylinders.begin(), cylinders.end(), 1);
  if (!std::is_permutation(order.begin(), order.end(), cylinders.begin())) {
    return FieldError("engine.firing_order", "is [", absl::StrJoin(order, ", "),
                      "], but must have each cylinder from 1 to ", order.size(), " once");
  }
  const List& angles = spec.firing_angles;
  bool rising = angles.empty() || (angles.size() == order.size() && angles[0] == 0);
  for (size_t i = 1; i < angles.size(); ++i) rising &= angles[i] > angles[i - 1] && angles[i] < 720;
  if (rising) return absl::OkStatus();
  return FieldError("engine.firing_angles", "is [", absl::StrJoin(angles, ", "),
                    "], but must have an angle for each of the ",
                    Count(std::ssize(order), "cylinder"), ", rising from 0 to under 720 degrees");
}

absl::Status CheckWheel(const EngineSpec& spec) {
  if (spec.teeth < kFewestTeeth || spec.teeth > kMostTeeth) {
    return FieldError("engine.teeth", "is ", spec.teeth == 0 ? "missing or " : "", spec.teeth,
                      ", but must be from ", kFewestTeeth, " to ", kMostTeeth,
                      ", counting those that are missing: 60 for a 60-2 wheel");
  }
  std::set<int> missing;
  for (const int tooth : spec.missing_teeth) {
    const std::string field = Element("engine.missing_teeth", missing.size());
    if (tooth < 2 || tooth > spec.teeth) {
      return FieldError(field, "is ", tooth, ", but must be a place from 2 to ", spec.teeth,
                        ". A frame begins at tooth 1, so that one must be there");
    }
    if (!missing.insert(tooth).second) return FieldError(field, "is ", tooth, " a second time");
  }
  if (4 * std::ssize(missing) > spec.teeth) {
    return FieldError("engine.missing_teeth", "has ", missing.size(),
                      " entries, but at most a quarter of the ", spec.teeth, " may be missing");
  }
  RETURN_IF_ERROR(CheckWithin(spec.first_tooth, "engine.first_tooth", 0, 120, "degrees"));
  return CheckWithin(spec.period_unit, "engine.period_unit", 1e-12, 1, "seconds");
}

absl::Status CheckMechanics(const EngineMechanics& parts) {
  const std::tuple<double, const char*, double, double, const char*> ranges[] = {
      {parts.bore, "bore", 0.01, 1, "metres"},
      {parts.stroke, "stroke", 0.01, 2, "metres"},
      {parts.rod_length, "rod_length", parts.stroke, 10 * parts.stroke, "metres for this stroke"},
      {parts.compression_ratio, "compression_ratio", 4, 30, "to 1"},
      {parts.full_load_imep, "full_load_imep", 1e5, 5e6, "pascals"},
      {parts.piston_mass, "piston_mass", 0, 1e4, "kilograms"},
      {parts.throw_inertia, "throw_inertia", 1e-5, 1e4, "kg m^2"},
      {parts.crank_stiffness, "crank_stiffness", 1e3, 1e10, "N m/rad"},
      {parts.flywheel_inertia, "flywheel_inertia", 1e-4, 1e5, "kg m^2"},
      {parts.clutch_stiffness, "clutch_stiffness", 1, 1e9, "N m/rad"},
      {parts.clutch_damping, "clutch_damping", 0, 1e6, "N m s/rad"},
      {parts.gearbox_inertia, "gearbox_inertia", 1e-4, 1e5, "kg m^2"},
      {parts.gear_ratio, "gear_ratio", 0.5, 100, "to 1"},
      {parts.shaft_stiffness, "shaft_stiffness", 10, 1e9, "N m/rad"},
      {parts.vehicle_mass, "vehicle_mass", 10, 1e7, "kilograms"},
      {parts.wheel_radius, "wheel_radius", 0.05, 5, "metres"}};
  for (const auto& [value, key, low, high, unit] : ranges)
    RETURN_IF_ERROR(CheckWithin(value, absl::StrCat("engine.mechanics.", key), low, high, unit));
  return absl::OkStatus();
}

absl::Status CheckEngineChannels(const PlantSpec& spec, int periods) {
  if (spec.inputs.size() != 1) {
    return FieldError(
        "inputs", "has ", spec.inputs.size(),
        " entries, but an engine has one: its load. Its speed follows from the periods");
  }
  if (std::ssize(spec.outputs) != periods) {
    return FieldError("outputs", "has ", spec.outputs.size(), " entries, but this wheel gives ",
                      periods, " periods in the two turns of a cycle. List them all, or none");
  }
  for (const auto& [channels, field] :
       {std::pair(&spec.inputs, "inputs"), {&spec.outputs, "outputs"}}) {
    for (size_t i = 0; i < channels->size(); ++i) {
      const Channel& channel = (*channels)[i];
      const char* key = channel.offset != 0  ? ".offset"
                        : channel.hold != 1  ? ".hold"
                        : channel.resolution ? ".resolution"
                                             : nullptr;
      if (key != nullptr)
        return FieldError(Element(field, i) + key, "does not apply to an engine. Leave it out");
    }
  }
  return absl::OkStatus();
}

EngineModel LayOut(const EngineSpec& spec) {
  const size_t cylinders = spec.firing_order.size();
  EngineModel engine{.firing_order = {},
                     .top_dead_centres = List(cylinders),
                     .edges = {},
                     .period_unit = spec.period_unit,
                     .mechanics = spec.mechanics,
                     .misfire = spec.misfire};
  for (size_t i = 0; i < cylinders; ++i) {
    const double angle = spec.firing_angles.empty()
                             ? 720 * static_cast<double>(i) / static_cast<double>(cylinders)
                             : spec.firing_angles[i];
    engine.firing_order.push_back(spec.firing_order[i] - 1);
    engine.top_dead_centres[spec.firing_order[i] - 1] = (angle - spec.first_tooth) * kDegree;
  }
  const std::vector<int>& missing = spec.missing_teeth;
  for (int place = 0; place <= 2 * spec.teeth; ++place) {
    if (std::find(missing.begin(), missing.end(), place % spec.teeth + 1) == missing.end())
      engine.edges.push_back(kTurn * place / spec.teeth);
  }
  return engine;
}

}  // namespace

absl::Status CheckWithin(double value, absl::string_view field, double low, double high,
                         absl::string_view what) {
  if (value >= low && value <= high) return absl::OkStatus();
  return FieldError(field, "is ", value, ", but must be from ", low, " to ", high, " ", what);
}

PlantSpec WithEngineDefaults(PlantSpec spec) {
  if (spec.sample_time == 0) spec.sample_time = kCycleAt2000Rpm;
  if (spec.inputs.empty()) spec.inputs = {{.name = "load"}};
  if (!spec.outputs.empty() || !CheckWheel(*spec.engine).ok()) return spec;
  const int64_t periods = 2 * (spec.engine->teeth - std::ssize(spec.engine->missing_teeth));
  while (std::ssize(spec.outputs) < periods)
    spec.outputs.push_back({.name = absl::StrCat("period_", spec.outputs.size() + 1)});
  return spec;
}

absl::StatusOr<Plant> ResolveEngine(const PlantSpec& spec) {
  RETURN_IF_ERROR(RefuseLinearParts(spec));
  RETURN_IF_ERROR(CheckFiring(*spec.engine));
  RETURN_IF_ERROR(CheckWheel(*spec.engine));
  RETURN_IF_ERROR(CheckMechanics(spec.engine->mechanics));
  Plant plant;
  plant.engine = std::make_shared<const EngineModel>(LayOut(*spec.engine));
  RETURN_IF_ERROR(CheckEngineChannels(spec, plant.engine->periods()));
  plant.name = spec.name;
  plant.sample_time = spec.sample_time;
  plant.inputs = spec.inputs;
  plant.outputs = spec.outputs;
  plant.false_alarm_rate = spec.false_alarm_rate;
  plant.delays = spec.delays;
  for (int cylinder = 1; cylinder <= plant.engine->cylinders(); ++cylinder) {
    Fault& fault = plant.faults.emplace_back();
    fault.name = absl::StrCat("cylinder_", cylinder);
    fault.field = "engine.firing_order";
    fault.kind = FaultKind::kMisfire;
    fault.size = 1;
  }
  return plant;
}

}  // namespace faultline
