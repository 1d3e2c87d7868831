#include "core/model/simulator.h"

#include <cmath>
#include <limits>
#include <numbers>

#include "core/math/decompositions.h"
#include "core/model/field_error.h"
#include "core/model/matrix_spec.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

absl::Status CheckSignal(const InputSignal& signal, const std::string& field) {
  for (const double number :
       {signal.value.value_or(0), signal.amplitude, signal.period, signal.noise}) {
    RETURN_IF_ERROR(CheckNumber(number, field));
  }
  if (signal.amplitude != 0 && signal.period <= 0) {
    return FieldError(field, "has an amplitude, so it needs a positive period, in frames");
  }
  if (signal.noise < 0)
    return FieldError(field + ".noise", "is ", signal.noise, ", but cannot be negative");
  for (size_t i = 0; i < signal.steps.size(); ++i) {
    const std::string step = Element(field + ".steps", i);
    RETURN_IF_ERROR(CheckNumber(signal.steps[i].value, step + ".value"));
    if (i > 0 && signal.steps[i].from <= signal.steps[i - 1].from) {
      return FieldError(step + ".from", "is ", signal.steps[i].from,
                        ", but must be later than the step before");
    }
  }
  return absl::OkStatus();
}

double Level(const InputSignal& signal, int64_t frame) {
  const auto later =
      std::partition_point(signal.steps.begin(), signal.steps.end(),
                           [&](const InputSignal::Step& step) { return step.from <= frame; });
  return later == signal.steps.begin() ? *signal.value : std::prev(later)->value;
}

}  // namespace

absl::StatusOr<Simulator> Simulator::Create(const Plant& plant, const Scenario& scenario,
                                            uint64_t seed) {
  ASSIGN_OR_RETURN(const std::vector<int> noise_states, CountNoiseStates(plant));
  if (scenario.frames < 1) {
    return FieldError("frames", "is ", scenario.frames == 0 ? "missing or " : "", scenario.frames,
                      ", but must be the positive number of frames to simulate");
  }
  Simulator simulator;
  simulator.frames_ = scenario.frames;
  simulator.input_offsets_ = OffsetsOf(plant.inputs);
  simulator.output_offsets_ = OffsetsOf(plant.outputs);
  simulator.signals_.resize(plant.inputs.size());
  for (const InputSignal& signal : scenario.inputs) {
    const std::string field = "inputs." + signal.name;
    ASSIGN_OR_RETURN(const int input, FindName(NamesOf(plant.inputs), signal.name, field, "input"));
    RETURN_IF_ERROR(CheckSignal(signal, field));
    simulator.signals_[input] = signal;
  }
  for (size_t i = 0; i < plant.inputs.size(); ++i) {
    simulator.signals_[i].value = simulator.signals_[i].value.value_or(plant.inputs[i].offset);
  }
  ASSIGN_OR_RETURN(simulator.schedule_, ScheduleFaults(plant, scenario));
  simulator.models_.emplace(-1, Augment(plant.model, noise_states));
  for (const ScheduledFault& scheduled : simulator.schedule_) {
    if (scheduled.fault.kind != FaultKind::kModel || simulator.models_.contains(scheduled.index))
      continue;
    simulator.models_.emplace(scheduled.index,
                              Augment(*plant.faults[scheduled.index].model, noise_states));
  }
  simulator.SetStart(plant.model);
  simulator.Restart(seed);
  return simulator;
}

void Simulator::SetStart(const LinearModel& model) {
  const Index n = model.states();
  const StateSpace& healthy = models_.at(-1);
  current_.inputs.resize(input_offsets_.size());
  current_.state.resize(n);
  start_ = healthy.x0;
  if (!model.P0 && model.x0.isZero(0) && SpectralRadius(model.A) < 1 - 1e-9) {
    for (Index i = 0; i < current_.inputs.size(); ++i) current_.inputs[i] = Level(signals_[i], 0);
    start_.head(n) =
        Solve(Matrix::Identity(n, n) - model.A, model.B * (current_.inputs - input_offsets_));
  }
  start_root_ = CovarianceRoot(healthy.P0);
}

void Simulator::Restart(uint64_t seed) {
  random_ = Random(seed);
  fault_random_ = Random(~seed);
  current_.frame = -1;
  last_outputs_.setConstant(output_offsets_.size(), kMissing);
  state_ = start_;
  AddNoise(start_root_, state_);
}

void Simulator::SetInputs() {
  for (Index i = 0; i < current_.inputs.size(); ++i) {
    const InputSignal& signal = signals_[i];
    double value = Level(signal, current_.frame);
    if (signal.amplitude != 0) {
      value += signal.amplitude *
               std::sin(2 * std::numbers::pi * static_cast<double>(current_.frame) / signal.period);
    }
    if (signal.noise > 0) value += signal.noise * random_.Normal();
    current_.inputs[i] = value;
  }
}

void Simulator::AddNoise(const Matrix& root, Vector& values) {
  for (Index j = 0; j < root.rows(); ++j) values += random_.Normal() * root.row(j).transpose();
}

void Simulator::SpoilReadings() {
  Vector& outputs = current_.outputs;
  // In this order, as each hides those before it.
  for (const FaultKind kind : {FaultKind::kNoise, FaultKind::kStuck, FaultKind::kMissing}) {
    for (const ScheduledFault& scheduled : schedule_) {
      const Fault& fault = scheduled.fault;
      if (fault.kind != kind || !scheduled.IsPresent(current_.frame)) continue;
      double& reading = fault.sensor ? outputs[*fault.sensor] : current_.inputs[*fault.actuator];
      if (kind == FaultKind::kNoise) {
        reading += scheduled.Share(current_.frame) * *fault.size * fault_random_.Normal();
      } else if (kind == FaultKind::kStuck) {
        const double last = last_outputs_[*fault.sensor];
        reading = fault.size.value_or(std::isnan(last) ? reading : last);
      } else {
        reading = kMissing;
      }
    }
  }
  last_outputs_ = outputs.array().isNaN().select(last_outputs_, outputs);
}

const SimulatedFrame& Simulator::Next() {
  ++current_.frame;
  SetInputs();
  const Index n = current_.state.size();
  const FilterModel* current_model = &models_.at(-1);
  Vector input_gains = Vector::Ones(input_offsets_.size());
  Vector input_biases = Vector::Zero(input_offsets_.size());
  Vector output_gains = Vector::Ones(output_offsets_.size());
  Vector output_biases = Vector::Zero(output_offsets_.size());
  Vector next = Vector::Zero(state_.size());
  current_.faults.clear();
  for (const ScheduledFault& scheduled : schedule_) {
    const Fault& fault = scheduled.fault;
    const double share = scheduled.Share(current_.frame);
    if (share == 0) continue;
    absl::StrAppend(&current_.faults, current_.faults.empty() ? "" : "+", fault.name);
    if (fault.kind == FaultKind::kModel) {
      current_model = &models_.at(scheduled.index);
    } else if (fault.kind == FaultKind::kGain) {
      (fault.sensor ? output_gains[*fault.sensor] : input_gains[*fault.actuator]) *=
          1 + share * (*fault.size - 1);
    } else if (fault.kind != FaultKind::kBias) {
      continue;
    } else if (fault.sensor || fault.actuator) {
      (fault.sensor ? output_biases[*fault.sensor] : input_biases[*fault.actuator]) +=
          share * *fault.size;
    } else {
      next.head(n) += share * *fault.size * fault.Bf;
      output_biases += share * *fault.size * fault.Df;
    }
  }

  const FilterModel& model = *current_model;
  const Index noises = state_.size() - n;
  const Vector u = input_gains.cwiseProduct(current_.inputs) + input_biases - input_offsets_;
  current_.state = state_.head(n);
  const Vector signal = model.C.leftCols(n) * current_.state + model.D * u + output_offsets_;
  current_.outputs = output_gains.cwiseProduct(signal) + output_biases +
                     model.C.rightCols(noises) * state_.tail(noises);
  AddNoise(model.sensor_root, current_.outputs);
  next += model.A * state_ + model.B * u;
  AddNoise(model.process_root, next);
  state_ = std::move(next);
  SpoilReadings();
  return current_;
}

absl::Status AboutScenario(const absl::Status& status) {
  if (!absl::IsInvalidArgument(status)) return status;
  return absl::InvalidArgumentError(absl::StrCat("scenario.", status.message()));
}

}  // namespace faultline
