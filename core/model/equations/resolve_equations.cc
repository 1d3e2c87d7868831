#include "core/model/equations/resolve_equations.h"

#include <algorithm>

#include "core/model/equations/linearize.h"
#include "core/model/limits.h"
#include "core/model/matrix_spec.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::Status CheckBesideEquations(const ModelSpec& model, const std::string& field,
                                  const Equations& equations) {
  for (const auto& [matrix, key] : {std::pair{&model.E, ".E"},
                                    {&model.A, ".A"},
                                    {&model.B, ".B"},
                                    {&model.C, ".C"},
                                    {&model.D, ".D"}}) {
    if (IsGiven(*matrix)) return FieldError(field + key, "cannot go with equations");
  }
  for (const auto& [matrix, key] : {std::pair{&model.N, ".N"}, {&model.noise_ar, ".noise_ar"}}) {
    if (!IsGiven(*matrix) || !equations.noisy_readings) continue;
    return FieldError(field + key,
                      "cannot go with a noise in an output's equation. Give that noise as R");
  }
  return absl::OkStatus();
}

absl::Status OutlineFault(const PlantSpec& spec, const Equations& equations,
                          const std::string& field, FaultSpec& fault) {
  if (IsGiven(fault.Bf) || IsGiven(fault.Df)) {
    return FieldError(field + (IsGiven(fault.Bf) ? ".Bf" : ".Df"),
                      "cannot go with equations. Write the fault's name into them");
  }
  fault.symbol = SymbolOf(fault);
  if (!fault.model) return absl::OkStatus();
  ModelSpec& changes = *fault.model;
  if (!changes.equations.empty()) {
    return FieldError(field + ".model.equations",
                      "cannot differ from the healthy plant's. Give the fault other parameters, "
                      "which may switch terms on and off");
  }
  RETURN_IF_ERROR(CheckBesideEquations(changes, field + ".model", equations));
  if (!changes.parameters.empty() || !changes.noises.empty()) changes.A = 0.0;
  changes.continuous = changes.continuous && !spec.model.continuous && !equations.continuous;
  return absl::OkStatus();
}

absl::StatusOr<PlantSpec> Outline(PlantSpec spec, const Equations& equations) {
  ModelSpec& model = spec.model;
  RETURN_IF_ERROR(CheckBesideEquations(model, "model", equations));
  for (size_t i = 0; i < spec.faults.size(); ++i)
    RETURN_IF_ERROR(OutlineFault(spec, equations, Element("faults", i), spec.faults[i]));
  spec.states.assign(equations.variables.begin(), equations.variables.begin() + equations.states);
  model.continuous = false;
  model.A = 0.0;
  if (!spec.outputs.empty()) model.C = Rows(spec.outputs.size(), List(equations.states));
  if (!IsGiven(model.Q)) model.Q = 0.0;
  if (!IsGiven(model.R) && equations.noisy_readings) model.R = 0.0;
  for (size_t i = 0; i < spec.candidates.size(); ++i) {
    CandidateSensor& sensor = spec.candidates[i];
    if (sensor.reads.empty() == sensor.C.empty() || (sensor.C.empty() && !sensor.D.empty())) {
      return FieldError(Element("candidates", i),
                        "must say what it would measure in one way: reads, or C and D");
    }
    sensor.C.resize(sensor.C.empty() ? equations.states : sensor.C.size());
  }
  return spec;
}

// Sets the parameters and noises that `given` has, which must be among the healthy model's.
absl::Status SetNumbers(const ModelSpec& given, const std::string& field, const ModelSpec& healthy,
                        EquationModel& mode) {
  const Equations& equations = mode.equations();
  for (const bool noises : {false, true}) {
    Names known;
    for (const auto& [name, value] : noises ? healthy.noises : healthy.parameters)
      known.push_back(name);
    for (const auto& [name, value] : noises ? given.noises : given.parameters) {
      const std::string at = absl::StrCat(field, noises ? ".noises." : ".parameters.", name);
      RETURN_IF_ERROR(FindName(known, name, at, noises ? "noise" : "parameter").status());
      RETURN_IF_ERROR(CheckNumber(value, at));
      if (noises && value < 0)
        return FieldError(at, "is ", value, ", but a variance cannot be negative");
      const int variable = equations.Find(name);
      if (noises) mode.noise_sd[variable - equations.first_noise()] = std::sqrt(value);
      if (!noises) mode.variables[variable] = value;
    }
  }
  return absl::OkStatus();
}

void Attach(EquationModel mode, LinearModel& model) {
  std::tie(mode.G, mode.Q, mode.R, mode.N) = std::tie(model.G, model.Q, model.R, model.N);
  model.equations = std::make_shared<const EquationModel>(std::move(mode));
}

// A gain acts on the whole signal, offset included.
void ApplyKnownFault(const Fault& fault, const Plant& plant, EquationModel& mode) {
  const double size = fault.size.value_or(0);
  if (fault.symbol) mode.variables[*fault.symbol] += size;
  if (!fault.sensor && !fault.actuator) return;
  const int i = fault.sensor.value_or(fault.actuator.value_or(0));
  const bool gain = fault.kind == FaultKind::kGain;
  (fault.sensor ? mode.output_gains : mode.input_gains)[i] = gain ? size : 1;
  (fault.sensor ? mode.output_shifts : mode.input_shifts)[i] =
      gain ? (size - 1) * plant.ChannelAt(plant.ChannelOf(fault)).offset : size;
}

absl::Status AttachModes(const PlantSpec& spec, const std::shared_ptr<EquationPlant>& shared,
                         Plant& plant) {
  const Equations& equations = shared->equations;
  const Index m = std::ssize(plant.outputs);
  EquationModel healthy;
  healthy.plant = shared;
  healthy.variables.setZero(equations.tape.variables);
  healthy.noise_sd.setZero(equations.noises);
  healthy.input_gains.setOnes(equations.inputs);
  healthy.input_shifts.setZero(equations.inputs);
  healthy.output_gains.setOnes(m);
  healthy.output_shifts.setZero(m);
  RETURN_IF_ERROR(SetNumbers(spec.model, "model", spec.model, healthy));
  Attach(healthy, plant.model);
  for (Fault& fault : plant.faults) {
    const auto written = std::find_if(spec.faults.begin(), spec.faults.end(),
                                      [&](const FaultSpec& f) { return f.name == fault.name; });
    if (written != spec.faults.end() && !SymbolOf(*written).empty())
      fault.symbol = equations.Find(SymbolOf(*written));
    FaultSite& site = shared->sites.emplace_back();
    if (fault.kind == FaultKind::kBias) {
      site = {fault.actuator ? static_cast<int>(equations.states) + *fault.actuator
                             : fault.symbol.value_or(-1),
              fault.sensor.value_or(-1)};
    }
    if (!fault.model) continue;
    EquationModel mode = healthy;
    ApplyKnownFault(fault, plant, mode);
    if (fault.kind == FaultKind::kModel)
      RETURN_IF_ERROR(SetNumbers(*written->model, fault.field + ".model", spec.model, mode));
    Attach(std::move(mode), *fault.model);
  }
  return absl::OkStatus();
}

// The steady state of the first operating point, if there is one; or else where its search starts.
absl::Status ChooseNominal(const Plant& plant, EquationPlant& shared) {
  WorkingPoint& nominal = shared.nominal;
  const std::vector<OperatingPoint>& points = plant.operating_points;
  if (points.size() > kMaxOperatingPoints) {
    return FieldError("operating_points", "has ", points.size(), " entries, but the limit is ",
                      kMaxOperatingPoints);
  }
  for (size_t i = points.size(); i-- > 0;) {
    ASSIGN_OR_RETURN(WorkingPoint start,
                     ResolvePoint(points[i], Element("operating_points", i), plant, nominal));
    if (i > 0) continue;
    const absl::StatusOr<Rest> rest =
        FindRest(*plant.model.equations, start, shared.has_start || !points[0].states.empty());
    shared.unrest = std::string(rest.status().message());
    if (rest.ok()) start.state = rest->state;
    nominal = std::move(start);
  }
  return absl::OkStatus();
}

// If so, the plant is left with the matrices.
bool TryAsLinear(const Equations& equations, Plant& plant) {
  const int active = static_cast<int>(equations.active());
  for (const TapeSlice* slice :
       {&equations.transitions, &equations.readings, &equations.candidates}) {
    if (!equations.tape.IsAffine(*slice, active)) return false;
  }
  const auto has_constant = [](const LinearModel& model) {
    return !model.state_bias.isZero(0) || !model.output_bias.isZero(0);
  };
  return Linearize({Vector::Zero(equations.states), Vector::Zero(equations.inputs)}, plant).ok() &&
         !has_constant(plant.model) &&
         std::none_of(plant.faults.begin(), plant.faults.end(), [&](const Fault& fault) {
           return fault.kind == FaultKind::kModel && has_constant(*fault.model);
         });
}

absl::Status RefuseModelKeys(const ModelSpec& model, const std::string& field) {
  for (const auto& [given, key] : {std::pair{!model.equations.empty(), ".equations"},
                                   {!model.parameters.empty(), ".parameters"},
                                   {!model.noises.empty(), ".noises"}}) {
    if (given) return FieldError(field + key, "needs a plant that has model.equations");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Plant> ResolveEquationPlant(const PlantSpec& spec,
                                           absl::StatusOr<Plant> (*resolve)(const PlantSpec&)) {
  const auto shared = std::make_shared<EquationPlant>();
  ASSIGN_OR_RETURN(shared->equations, CompileEquations(spec));
  ASSIGN_OR_RETURN(const PlantSpec outline, Outline(spec, shared->equations));
  ASSIGN_OR_RETURN(Plant plant, resolve(outline));
  plant.operating_points = spec.operating_points;
  shared->nominal = {plant.model.x0, Vector::Zero(shared->equations.inputs)};
  RETURN_IF_ERROR(AttachModes(spec, shared, plant));
  shared->has_start = IsGiven(spec.model.x0);
  RETURN_IF_ERROR(ChooseNominal(plant, *shared));
  if (TryAsLinear(shared->equations, plant)) {
    KeepOnlyMatrices(plant);
    return plant;
  }
  if (const absl::Status status = Linearize(shared->nominal, plant); !status.ok()) {
    return absl::InvalidArgumentError(absl::StrCat(
        status.message(),
        spec.operating_points.empty()
            ? " at x0, with the inputs at their offsets. Say where the plant runs, in "
              "operating_points"
            : " at the first operating point. Check its inputs, or give it states to start from"));
  }
  if (shared->has_start) return plant;
  plant.model.x0 = shared->nominal.state;
  for (Fault& fault : plant.faults) {
    if (fault.model && fault.model->x0.isZero(0)) fault.model->x0 = plant.model.x0;
  }
  return plant;
}

absl::Status RefuseEquationKeys(const PlantSpec& spec) {
  constexpr absl::string_view kWhy = "needs a plant that has model.equations";
  RETURN_IF_ERROR(RefuseModelKeys(spec.model, "model"));
  if (!spec.operating_points.empty()) return FieldError("operating_points", kWhy);
  for (size_t i = 0; i < spec.faults.size(); ++i) {
    const FaultSpec& fault = spec.faults[i];
    if (!fault.symbol.empty()) return FieldError(Element("faults", i) + ".symbol", kWhy);
    if (fault.model)
      RETURN_IF_ERROR(RefuseModelKeys(*fault.model, Element("faults", i) + ".model"));
  }
  for (size_t i = 0; i < spec.candidates.size(); ++i) {
    if (!spec.candidates[i].reads.empty())
      return FieldError(Element("candidates", i) + ".reads", kWhy);
  }
  return absl::OkStatus();
}

}  // namespace faultline
