#include "core/diagnose/diagnoser.h"

#include <cmath>
#include <limits>

#include "core/math/in_place.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
// How many frames to wait for every input to have had a value.
constexpr int64_t kPatience = 100;

}  // namespace

Diagnoser::Diagnoser(std::shared_ptr<const DiagnoserDesign> design, int64_t first_alarm_id)
    : design_(std::move(design)),
      input_offsets_(OffsetsOf(design_->plant().inputs)),
      output_offsets_(OffsetsOf(design_->plant().outputs)),
      held_inputs_(Vector::Constant(input_offsets_.size(), kMissing)),
      doubt_(design_->filter().model),
      filter_(design_->filter()),
      incidents_(design_->plant(), static_cast<int>(design_->detectors().size()), first_alarm_id),
      previous_inputs_(input_offsets_),
      inputs_(input_offsets_),
      outputs_(output_offsets_),
      evidence_(design_->detectors().size()) {
  for (const auto& detector : design_->detectors()) detectors_.push_back(detector->Start());
  rejected_.reserve(inputs_.size() + outputs_.size());
  const Vector states = Vector::Zero(design_->plant().model.states());
  const Vector modes = Vector::Zero(std::ssize(design_->modes()));
  const Vector detectors = Vector::Zero(std::ssize(detectors_));
  estimate_ = {filter_.state(), filter_.state(), outputs_, modes};
  result_ = {std::nullopt, outputs_, outputs_, states, states, modes, detectors, detectors};
}

absl::StatusOr<std::unique_ptr<Diagnoser>> Diagnoser::Restore(
    std::shared_ptr<const DiagnoserDesign> design, absl::string_view snapshot) {
  auto diagnoser = std::make_unique<Diagnoser>(std::move(design));
  Archive archive(snapshot);
  diagnoser->Transfer(archive);
  RETURN_IF_ERROR(archive.Finish());
  return diagnoser;
}

std::string Diagnoser::Snapshot() {
  Archive archive;
  Transfer(archive);
  return std::move(archive).Seal();
}

void Diagnoser::Transfer(Archive& archive) {
  const Plant& plant = design_->plant();
  archive.Section("faultline diagnoser", 1);
  for (const Channel& input : plant.inputs) archive.Expect(input.name);
  for (const Channel& output : plant.outputs) archive.Expect(output.name);
  for (const Fault& fault : plant.faults) archive.Expect(fault.name);
  archive.Transfer(next_frame_);
  archive.Require(next_frame_ >= 0 && next_frame_ <= kFrameLimit);
  archive.Transfer(held_inputs_);
  archive.Transfer(frames_waited_);
  doubt_.Transfer(archive);
  for (const auto& detector : detectors_) detector->Transfer(archive);
  incidents_.Transfer(archive);
  filter_.Transfer(archive, design_->ModelUnder(incidents_.assumed_fault()));
}

double Diagnoser::Admit(double value, double offset, double limit, int channel) {
  if (!(std::abs(value - offset) > limit)) return value - offset;
  rejected_.push_back(channel);
  return kMissing;
}

StepReport Diagnoser::Step(int64_t frame, absl::Span<const double> inputs,
                           absl::Span<const double> outputs) {
  while (BridgeTowards(frame)) continue;
  const FilterDesign& filter = design_->filter();
  const int input_count = static_cast<int>(inputs_.size());
  rejected_.clear();
  for (int i = 0; i < input_count; ++i)
    inputs_[i] = Admit(inputs[i], input_offsets_[i], filter.input_limits[i], i);
  for (int i = 0; i < outputs_.size(); ++i) {
    outputs_[i] = Admit(outputs[i], output_offsets_[i], filter.output_limits[i], input_count + i);
  }
  Advance();

  const int assumed = incidents_.assumed_fault();
  const absl::Span<const AlarmChange> changes = incidents_.Update(frame, filter_, evidence_);
  for (const auto& [detector, finding] : incidents_.dismissals())
    detectors_[detector]->Dismiss(finding);
  if (incidents_.assumed_fault() != assumed)
    filter_.Assume(design_->ModelUnder(incidents_.assumed_fault()));
  return {changes, rejected_};
}

bool Diagnoser::BridgeTowards(int64_t frame) {
  if (frame <= next_frame_) return false;
  if (frame - next_frame_ > kLongestBridgedGap) {
    filter_.Forget();
    next_frame_ = frame;
    return true;
  }
  inputs_.setConstant(kMissing);
  outputs_.setConstant(kMissing);
  Advance();
  return true;
}

// Takes the frame in inputs_ and outputs_.
void Diagnoser::Advance() {
  const bool blind = inputs_.array().isNaN().all() && outputs_.array().isNaN().all();
  // An input that was only guessed would look like a faulty actuator.
  if (held_inputs_.hasNaN() && next_frame_ > 0 && frames_waited_ < kPatience) {
    filter_.Forget();
    frames_waited_ += blind ? 0 : 1;
  }
  const Matrix* doubt = blind ? nullptr : doubt_.Take(held_inputs_, inputs_);
  previous_inputs_ = held_inputs_.array().isNaN().select(0, held_inputs_);
  held_inputs_ = inputs_.array().isNaN().select(held_inputs_, inputs_);
  inputs_ = held_inputs_.array().isNaN().select(0, held_inputs_);
  filter_.Step(previous_inputs_, inputs_, outputs_, doubt);
  if (blind) doubt_.Skip(filter_.model());
  const Observation observation{next_frame_++, previous_inputs_, inputs_, outputs_, filter_};
  for (size_t i = 0; i < detectors_.size(); ++i) evidence_[i] = &detectors_[i]->Step(observation);
}

void Diagnoser::Succeed(const Diagnoser& previous) {
  next_frame_ = previous.next_frame_;
  if (next_frame_ > 0) filter_.Forget();
  const Names before = NamesOf(previous.design_->plant().inputs);
  for (Index i = 0; i < held_inputs_.size(); ++i) {
    const Index j =
        std::find(before.begin(), before.end(), design_->plant().inputs[i].name) - before.begin();
    if (j < std::ssize(before))
      held_inputs_[i] = previous.held_inputs_[j] + previous.input_offsets_[j] - input_offsets_[i];
  }
}

void Diagnoser::Reset(Estimate& estimate) const {
  const LinearModel& model = design_->plant().model;
  estimate.state = filter_.state();
  estimate.state_sd = filter_.root().colwise().norm();
  estimate.outputs.setZero();
  AddProduct(model.C, estimate.state.head(model.states()), estimate.outputs);
  AddProduct(model.D, inputs_, estimate.outputs);
}

const FrameResult& Diagnoser::Describe() {
  const Alarm* alarm = incidents_.newest();
  result_.fault = alarm == nullptr ? std::nullopt : std::optional(alarm->candidates[0].fault);
  result_.residuals = filter_.residual();

  for (Index i = 0; i < std::ssize(evidence_); ++i) {
    result_.statistics[i] = evidence_[i]->statistic;
    result_.thresholds[i] = evidence_[i]->threshold;
  }

  Reset(estimate_);
  detectors_[0]->Refine(estimate_);
  result_.state = estimate_.state.head(result_.state.size());
  result_.state_sd = estimate_.state_sd.head(result_.state.size());
  result_.mode_probabilities = estimate_.mode_probabilities;
  // The detector that explains the alarm knows best what the outputs should read.
  if (const int leader = incidents_.newest_leader(); leader != 0) {
    Reset(estimate_);
    detectors_[leader]->Refine(estimate_);
  }
  result_.estimates = estimate_.outputs + output_offsets_;
  return result_;
}

}  // namespace faultline
