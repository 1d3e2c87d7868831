#include "core/model/equations/linearize.h"

#include "core/model/equations/dynamics.h"
#include "core/model/matrix_spec.h"
#include "status/propagate.h"

namespace faultline {
namespace {

void JoinNoises(const EquationModel& mode, const Dynamics& dynamics, LinearModel& model) {
  const Equations& equations = mode.equations();
  const Index added = equations.noisy_states ? equations.noises : 0;
  const Index all = mode.G.cols() + added;
  model.G.resize(equations.states, all);
  model.G.leftCols(mode.G.cols()) = mode.G;
  model.G.rightCols(added) = dynamics.next_slopes().rightCols(added);
  model.Q = mode.Q;
  model.Q.conservativeResizeLike(Matrix::Zero(all, all));
  model.Q.diagonal().tail(added) = mode.noise_sd.head(added).cwiseAbs2();
  model.N = mode.N;
  model.N.conservativeResizeLike(Matrix::Zero(all, mode.N.cols()));
  const Matrix root =
      dynamics.output_slopes().rightCols(equations.noises) * mode.noise_sd.asDiagonal();
  model.R = mode.R + root * root.transpose();
}

// Leaves the slopes in `dynamics`.
bool LinearizeModel(const WorkingPoint& point, Dynamics& dynamics, LinearModel& model) {
  const EquationModel& mode = *model.equations;
  const Index n = point.state.size();
  const Index l = point.inputs.size();
  dynamics.Place(mode, point.state, point.inputs);
  if (!dynamics.Read(Dynamics::kWithSlopes) || !dynamics.Advance(Dynamics::kWithSlopes))
    return false;
  const Matrix seen = mode.output_gains.asDiagonal() * dynamics.output_slopes();
  model.A = dynamics.next_slopes().leftCols(n);
  model.B = dynamics.next_slopes().middleCols(n, l) * mode.input_gains.asDiagonal();
  model.C = seen.leftCols(n);
  model.D = seen.middleCols(n, l) * mode.input_gains.asDiagonal();
  model.state_bias = dynamics.next() - model.A * point.state - model.B * point.inputs;
  model.output_bias = mode.output_gains.cwiseProduct(dynamics.outputs()) + mode.output_shifts -
                      model.C * point.state - model.D * point.inputs;
  JoinNoises(mode, dynamics, model);
  return true;
}

// Returns what each would read.
absl::StatusOr<Vector> LinearizeCandidates(const WorkingPoint& point, Plant& plant) {
  const Equations& equations = plant.model.equations->equations();
  const Index n = equations.states;
  const Index l = equations.inputs;
  TapeRun run(equations.tape);
  run.variables() = plant.model.equations->variables;
  run.variables().head(n) = point.state;
  run.variables().segment(n, l) = point.inputs;
  Vector values(equations.candidates.roots.size());
  Matrix slopes(values.size(), equations.active());
  if (!run.Evaluate(equations.candidates, values)) {
    const Breach breach = run.FindBreach(equations.candidates, Vector()).value_or(Breach{0, 0});
    return absl::FailedPreconditionError(equations.Explain(breach.node, breach.argument));
  }
  run.Differentiate(equations.candidates, slopes);
  Vector readings(plant.candidates.size());
  Matrix by_candidate = Matrix::Zero(readings.size(), slopes.cols());
  for (Index i = 0, row = 0; i < readings.size(); ++i) {
    CandidateSensor& sensor = plant.candidates[i];
    Eigen::Map<Vector> C(sensor.C.data(), n);
    Eigen::Map<Vector> D(sensor.D.data(), l);
    readings[i] = C.dot(point.state) + D.dot(point.inputs);
    if (sensor.reads.empty()) continue;
    by_candidate.row(i) = slopes.row(row);
    C = slopes.row(row).head(n);
    D = slopes.row(row).segment(n, l);
    readings[i] = values[row++];
  }
  for (Fault& fault : plant.faults) {
    if (fault.symbol) fault.candidate_Df = by_candidate.col(*fault.symbol);
  }
  return readings;
}

// Returns the outputs there.
absl::StatusOr<Vector> LinearizeHealthy(const WorkingPoint& point, Plant& plant) {
  const EquationPlant& shared = *plant.model.equations->plant;
  Dynamics dynamics(shared);
  if (!LinearizeModel(point, dynamics, plant.model))
    return absl::FailedPreconditionError(dynamics.Explain());
  for (size_t i = 0; i < plant.faults.size(); ++i) {
    const int variable = shared.sites[i].variable;
    if (variable < 0) continue;
    plant.faults[i].Bf = dynamics.next_slopes().col(variable);
    plant.faults[i].Df = dynamics.output_slopes().col(variable);
  }
  return dynamics.outputs();
}

absl::Status SetNamed(const NamedValues& values, const Names& names, const std::string& field,
                      absl::string_view noun, const Vector& offsets, Vector& target) {
  for (const auto& [name, value] : values) {
    const std::string at = absl::StrCat(field, ".", name);
    ASSIGN_OR_RETURN(const int index, FindName(names, name, at, noun));
    RETURN_IF_ERROR(CheckNumber(value, at));
    target[index] = value - offsets[index];
  }
  return absl::OkStatus();
}

absl::StatusOr<Plant> RestingPlant(Plant plant, const WorkingPoint& point, PlantAtRest& result) {
  ASSIGN_OR_RETURN(const Vector outputs, LinearizeHealthy(point, plant));
  ASSIGN_OR_RETURN(result.candidate_offsets, LinearizeCandidates(point, plant));
  SteadyState& steady = result.steady_state;
  steady.states = point.state;
  steady.outputs = outputs + OffsetsOf(plant.outputs);
  for (Index i = 0; i < steady.inputs.size(); ++i) plant.inputs[i].offset = steady.inputs[i];
  for (Index i = 0; i < steady.outputs.size(); ++i) plant.outputs[i].offset = steady.outputs[i];
  KeepOnlyMatrices(plant);
  // Analysis has no use for them, and there may be many points.
  for (Fault& fault : plant.faults) fault.model.reset();
  return plant;
}

}  // namespace

absl::Status Linearize(const WorkingPoint& point, Plant& plant) {
  RETURN_IF_ERROR(LinearizeHealthy(point, plant).status());
  Dynamics dynamics(*plant.model.equations->plant);
  for (Fault& fault : plant.faults) {
    if (!fault.model || LinearizeModel(point, dynamics, *fault.model)) continue;
    return absl::FailedPreconditionError(
        absl::StrCat(dynamics.Explain(), " with the fault \"", fault.name, "\""));
  }
  return LinearizeCandidates(point, plant).status();
}

absl::StatusOr<WorkingPoint> ResolvePoint(const OperatingPoint& point, const std::string& field,
                                          const Plant& plant, WorkingPoint defaults) {
  RETURN_IF_ERROR(SetNamed(point.inputs, NamesOf(plant.inputs), field + ".inputs", "input",
                           OffsetsOf(plant.inputs), defaults.inputs));
  RETURN_IF_ERROR(SetNamed(point.states, plant.states, field + ".states", "state",
                           Vector::Zero(defaults.state.size()), defaults.state));
  return defaults;
}

absl::StatusOr<PlantAtRest> LinearizeAtRest(const Plant& plant, const OperatingPoint& point,
                                            const std::string& field,
                                            const std::function<bool()>& stop) {
  const EquationModel& healthy = *plant.model.equations;
  ASSIGN_OR_RETURN(const WorkingPoint start,
                   ResolvePoint(point, field, plant, healthy.plant->nominal));
  PlantAtRest result;
  result.steady_state.inputs = start.inputs + OffsetsOf(plant.inputs);
  const bool aimed = healthy.plant->has_start || !point.states.empty() ||
                     (!plant.operating_points.empty() && !plant.operating_points[0].states.empty());
  const absl::StatusOr<Rest> rest = FindRest(healthy, start, aimed, stop);
  if (!rest.ok()) {
    result.plant = rest.status();
    return result;
  }
  result.plant = RestingPlant(plant, {rest->state, start.inputs}, result);
  result.steady_state.unstable = rest->unstable;
  if (rest->steep_node < 0) return result;
  const Tape& tape = healthy.equations().tape;
  result.warnings.push_back(
      {field, absl::StrCat("is where a slope is infinite (",
                           tape.Locate(tape.nodes[rest->steep_node].place),
                           "). It is taken as 0, so the values there say little")});
  return result;
}

void KeepOnlyMatrices(Plant& plant) {
  plant.model.equations.reset();
  plant.model.state_bias.setZero();
  plant.model.output_bias.setZero();
  for (Fault& fault : plant.faults) {
    if (fault.model) fault.model->equations.reset();
  }
}

}  // namespace faultline
