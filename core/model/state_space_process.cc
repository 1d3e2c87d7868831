#include "core/model/state_space_process.h"

#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"
#include "core/math/decompositions.h"
#include "core/model/augment.h"
#include "core/model/equations/dynamics.h"
#include "core/model/equations/steady_state.h"
#include "core/model/input_signals.h"
#include "core/model/spoilt_reading.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Repeats the value of each channel that is sampled only once in its `hold` frames, from frame 0.
class SampleHold {
 public:
  explicit SampleHold(const std::vector<Channel>& channels) : samples_(channels.size()) {
    for (const Channel& channel : channels) holds_.push_back(channel.hold);
  }

  void Apply(int64_t frame, Vector& values) {
    for (Index i = 0; i < values.size(); ++i) {
      if (frame % holds_[i] == 0) samples_[i] = values[i];
    }
    values = samples_;
  }

 private:
  std::vector<int> holds_;
  Vector samples_;
};

class StateSpaceProcess final : public Process {
 public:
  StateSpaceProcess(const Plant& plant, const std::vector<int>& noise_states, InputSignals signals,
                    std::vector<ScheduledFault> schedule);

  void Restart(uint64_t seed) override;
  void Play(SimulatedFrame& frame) override;
  const std::vector<ScheduledFault>& schedule() const override { return schedule_; }

 private:
  void AddNoise(const Matrix& root, Vector& values);
  // From the equations: what the sensors would read without and with their noise, and the next
  // state.
  absl::Status Integrate(const EquationModel& mode, const Vector& inputs, const Vector& symbols,
                         Vector& signal, Vector& noise, VectorRef next);
  // Applies the faults that change the log and not the plant.
  void SpoilReadings(FaultKind kind, SimulatedFrame& frame);
  // Makes the log of what the sensors have read.
  void Record(SimulatedFrame& frame);

  const InputSignals signals_;
  const std::vector<ScheduledFault> schedule_;
  const Index own_states_;
  const Vector input_offsets_, output_offsets_;
  SampleHold input_hold_, output_hold_;
  // By the index of the fault that changes the model, and -1 for the healthy plant.
  std::map<int, FilterModel> models_;
  Vector start_;  // The first state's mean, and the root of its covariance.
  Matrix start_root_;
  std::optional<Dynamics> dynamics_;  // If the plant has equations.
  Random random_{0}, fault_random_{0};
  Vector state_;
  Vector last_outputs_;  // The last value that each sensor gave, or NaN.
};

StateSpaceProcess::StateSpaceProcess(const Plant& plant, const std::vector<int>& noise_states,
                                     InputSignals signals, std::vector<ScheduledFault> schedule)
    : signals_(std::move(signals)),
      schedule_(std::move(schedule)),
      own_states_(plant.model.states()),
      input_offsets_(OffsetsOf(plant.inputs)),
      output_offsets_(OffsetsOf(plant.outputs)),
      input_hold_(plant.inputs),
      output_hold_(plant.outputs) {
  const LinearModel& model = plant.model;
  const StateSpace& healthy = models_.try_emplace(-1, model, noise_states).first->second;
  for (const ScheduledFault& scheduled : schedule_) {
    if (scheduled.fault.kind != FaultKind::kModel || models_.contains(scheduled.index)) continue;
    models_.try_emplace(scheduled.index, *plant.faults[scheduled.index].model, noise_states);
  }
  start_ = healthy.x0;
  const Vector levels = signals_.Levels(0) - input_offsets_;
  if (model.equations) {
    dynamics_.emplace(*model.equations->plant);
    if (!model.P0 && !model.equations->plant->has_start) {
      const absl::StatusOr<Rest> rest = FindRest(*model.equations, {model.x0, levels}, false);
      if (rest.ok() && !rest->unstable) start_.head(own_states_) = rest->state;
    }
  } else if (!model.P0 && model.x0.isZero(0) && SpectralRadius(model.A) < 1 - 1e-9) {
    start_.head(own_states_) =
        Solve(Matrix::Identity(own_states_, own_states_) - model.A, model.B * levels);
  }
  start_root_ = CovarianceRoot(healthy.P0);
}

void StateSpaceProcess::Restart(uint64_t seed) {
  random_ = Random(seed);
  fault_random_ = Random(~seed);
  last_outputs_.setConstant(output_offsets_.size(), kNaN);
  state_ = start_;
  AddNoise(start_root_, state_);
}

void StateSpaceProcess::AddNoise(const Matrix& root, Vector& values) {
  for (Index j = 0; j < root.rows(); ++j) values += random_.Normal() * root.row(j).transpose();
}

void StateSpaceProcess::SpoilReadings(FaultKind kind, SimulatedFrame& frame) {
  for (const ScheduledFault& scheduled : schedule_) {
    const Fault& fault = scheduled.fault;
    if (fault.kind != kind || !scheduled.IsPresent(frame.frame)) continue;
    double& reading = fault.sensor ? frame.outputs[*fault.sensor] : frame.inputs[*fault.actuator];
    const double last = fault.sensor ? last_outputs_[*fault.sensor] : kNaN;
    reading = SpoiltReading(scheduled, frame.frame, reading, last, fault_random_);
  }
}

// In this order, as each step hides those before it.
void StateSpaceProcess::Record(SimulatedFrame& frame) {
  SpoilReadings(FaultKind::kNoise, frame);
  SpoilReadings(FaultKind::kStuck, frame);
  input_hold_.Apply(frame.frame, frame.inputs);
  output_hold_.Apply(frame.frame, frame.outputs);
  SpoilReadings(FaultKind::kMissing, frame);
  last_outputs_ = frame.outputs.array().isNaN().select(last_outputs_, frame.outputs);
}

absl::Status StateSpaceProcess::Integrate(const EquationModel& mode, const Vector& inputs,
                                          const Vector& symbols, Vector& signal, Vector& noise,
                                          VectorRef next) {
  const auto failure = [&] { return absl::FailedPreconditionError(dynamics_->Explain()); };
  dynamics_->Place(mode, state_.head(own_states_), inputs);
  dynamics_->variables() += symbols;
  if (!dynamics_->Read(Dynamics::kNoSlopes)) return failure();
  signal = dynamics_->outputs();
  for (Index j = 0; j < mode.noise_sd.size(); ++j)
    dynamics_->variables()[mode.equations().first_noise() + j] =
        mode.noise_sd[j] * random_.Normal();
  if (!dynamics_->Read(Dynamics::kNoSlopes)) return failure();
  noise = dynamics_->outputs() - signal;
  if (!dynamics_->Advance(Dynamics::kNoSlopes)) return failure();
  next = dynamics_->next();
  return absl::OkStatus();
}

void StateSpaceProcess::Play(SimulatedFrame& frame) {
  frame.inputs = signals_.Draw(frame.frame, random_);
  const Index n = own_states_;
  const FilterModel* current_model = &models_.at(-1);
  Vector input_gains = Vector::Ones(input_offsets_.size());
  Vector input_biases = Vector::Zero(input_offsets_.size());
  Vector output_gains = Vector::Ones(output_offsets_.size());
  Vector output_biases = Vector::Zero(output_offsets_.size());
  Vector next = Vector::Zero(state_.size());
  Vector symbols = Vector::Zero(dynamics_ ? dynamics_->variables().size() : 0);
  frame.faults.clear();
  for (const ScheduledFault& scheduled : schedule_) {
    const Fault& fault = scheduled.fault;
    const double share = scheduled.Share(frame.frame);
    if (share == 0) continue;
    absl::StrAppend(&frame.faults, frame.faults.empty() ? "" : "+", fault.name);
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
    } else if (dynamics_ && fault.symbol) {
      symbols[*fault.symbol] += share * *fault.size;
    } else {
      next.head(n) += share * *fault.size * fault.Bf;
      output_biases += share * *fault.size * fault.Df;
    }
  }

  const FilterModel& model = *current_model;
  const Index noises = state_.size() - n;
  const Vector u = input_gains.cwiseProduct(frame.inputs) + input_biases - input_offsets_;
  frame.state = state_.head(n);
  Vector signal = model.C.leftCols(n) * frame.state + model.D * u;
  if (dynamics_) {
    Vector noise = Vector::Zero(signal.size());
    if (const absl::Status status =
            Integrate(*model.equations, u, symbols, signal, noise, next.head(n));
        !status.ok()) {
      frame.status = absl::FailedPreconditionError(absl::StrCat(
          status.message(), " in frame ", frame.frame, " of the simulation, which cannot go on"));
    }
    output_biases += noise;
    next += model.A.rightCols(noises) * state_.tail(noises);
  } else {
    next += model.A * state_ + model.B * u;
  }
  frame.outputs = output_gains.cwiseProduct(signal + output_offsets_) + output_biases +
                  model.C.rightCols(noises) * state_.tail(noises);
  AddNoise(dynamics_ ? model.fixed_sensor_root : model.sensor_root, frame.outputs);
  AddNoise(dynamics_ ? model.fixed_process_root : model.process_root, next);
  state_ = std::move(next);
  Record(frame);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Process>> CreateStateSpaceProcess(const Plant& plant,
                                                                 const Scenario& scenario) {
  ASSIGN_OR_RETURN(const std::vector<int> noise_states, CountNoiseStates(plant));
  ASSIGN_OR_RETURN(InputSignals signals, InputSignals::Create(plant.inputs, scenario));
  ASSIGN_OR_RETURN(std::vector<ScheduledFault> schedule, ScheduleFaults(plant, scenario));
  return std::make_unique<StateSpaceProcess>(plant, noise_states, std::move(signals),
                                             std::move(schedule));
}

}  // namespace faultline
