#include "core/diagnose/diagnoser.h"

#include <limits>

#include "core/math/in_place.h"
#include "status/propagate.h"

namespace faultline {
namespace {

std::vector<std::unique_ptr<Detector>> StartDetectors(const DiagnoserDesign& design) {
  std::vector<std::unique_ptr<Detector>> detectors;
  for (const auto& detector : design.detectors()) detectors.push_back(detector->Start());
  return detectors;
}

}  // namespace

Diagnoser::Diagnoser(std::shared_ptr<const DiagnoserDesign> design, int64_t first_alarm_id)
    : design_(std::move(design)),
      output_offsets_(OffsetsOf(design_->plant().outputs)),
      intake_(design_->plant(), design_->filter()),
      filter_(design_->filter()),
      detectors_(StartDetectors(*design_)),
      verdict_(design_->plant(), detectors_, design_->predictors(), first_alarm_id),
      effect_(design_->filter().model),
      tuning_(design_->filter().model.inputs(), output_offsets_.size()),
      remainder_(design_->filter()) {
  if (const std::optional<double> level = design_->spike_level())
    gate_.emplace(design_->filter(), *level);
  if (const Plant& plant = design_->plant(); plant.delays.on > 0 || plant.delays.off > 0)
    delays_.emplace(plant, verdict_.incidents().all().size(), first_alarm_id);
  const Vector& outputs = output_offsets_;
  const Vector states = Vector::Zero(design_->plant().model.states());
  const Vector modes = Vector::Zero(std::ssize(design_->modes()));
  const Vector detectors = Vector::Zero(std::ssize(detectors_));
  const Vector signals = Vector::Zero(std::ssize(design_->signals()));
  estimate_ = {filter_.state(), filter_.state(), outputs, modes};
  result_ = {std::nullopt, outputs, outputs, states, states, modes, detectors, detectors, signals};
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

std::vector<Alarm> Diagnoser::open_alarms() const {
  return delays_ ? delays_->open_alarms() : verdict_.incidents().open_alarms();
}

void Diagnoser::Transfer(Archive& archive) {
  const Plant& plant = design_->plant();
  archive.Section("faultline diagnoser", 1);
  for (int i = 0; i < plant.channels(); ++i) archive.Expect(plant.ChannelAt(i).name);
  for (const Fault& fault : plant.faults) archive.Expect(fault.name);
  archive.Transfer(next_frame_);
  archive.Require(next_frame_ >= 0 && next_frame_ <= kFrameLimit);
  intake_.Transfer(archive);
  for (const auto& detector : detectors_) detector->Transfer(archive);
  if (gate_) gate_->Transfer(archive);
  verdict_.Transfer(archive);
  if (delays_) delays_->Transfer(archive);
  effect_.Transfer(archive);
  for (bool& left_out : tuning_.left_out) archive.Transfer(left_out);
  filter_.Transfer(archive, design_->ModelUnder(verdict_.assumed_fault()));
}

StepReport Diagnoser::Step(int64_t frame, absl::Span<const double> inputs,
                           absl::Span<const double> outputs) {
  while (BridgeTowards(frame)) continue;
  intake_.Take(next_frame_++, inputs, outputs);
  Advance();
  const absl::Span<const AlarmChange> changes = verdict_.incidents().Announce(frame);
  return {delays_ ? delays_->Pass(changes, frame) : changes, intake_.rejected(),
          gate_ ? absl::Span<const double>(gate_->spikes()) : absl::Span<const double>()};
}

bool Diagnoser::BridgeTowards(int64_t frame) {
  if (frame <= next_frame_) return false;
  if (frame - next_frame_ > kLongestBridgedGap) {
    Release(nullptr);
    filter_.Forget();
    next_frame_ = frame;
    return true;
  }
  intake_.Skip(next_frame_++, filter_.model());
  Advance();
  return true;
}

void Diagnoser::Advance() {
  FrameData& frame = intake_.frame();
  LeaveOut(frame);
  Release(&frame);
  LeaveOut(frame);
  if (intake_.guessing()) filter_.Forget();
  if (gate_) gate_->Mark(filter_);
  const Observation observation = Filter(frame, intake_.doubt());
  StepDetectors(observation, true);
  if (!gate_ || !gate_->Detain(observation, intake_.doubt(), effect_, filter_))
    Conclude(observation);
}

void Diagnoser::Release(const FrameData* next) {
  if (!gate_ || !gate_->detaining()) return;
  Conclude(Filter(gate_->Release(next, effect_, filter_), gate_->doubt()));
}

void Diagnoser::LeaveOut(FrameData& frame) const {
  if (tuning_.left_out.any())
    frame.outputs =
        tuning_.left_out.select(std::numeric_limits<double>::quiet_NaN(), frame.outputs);
}

Observation Diagnoser::Filter(const FrameData& frame, const Matrix* doubt) {
  filter_.Step(frame.previous_inputs, frame.inputs, frame.outputs, doubt);
  remainder_.Start(effect_);
  remainder_.Take(filter_);
  return {frame, filter_, remainder_, verdict_.restless()};
}

void Diagnoser::StepDetectors(const Observation& observation, bool raw) {
  for (size_t i = 0; i < detectors_.size(); ++i) {
    if (design_->detectors()[i]->takes_raw_frames() == raw) detectors_[i]->Step(observation);
  }
}

void Diagnoser::Conclude(const Observation& observation) {
  StepDetectors(observation, false);
  const int assumed = verdict_.assumed_fault();
  verdict_.Update(observation);
  if (verdict_.assumed_fault() != assumed)
    filter_.Assume(design_->ModelUnder(verdict_.assumed_fault()));

  effect_.Clear();
  for (const auto& detector : detectors_) detector->AddEffect(effect_);
  if (design_->predictors() == std::ssize(detectors_)) return;
  tuning_.Clear();
  for (const auto& detector : detectors_) detector->Tune(tuning_);
  filter_.Retune(tuning_);
}

void Diagnoser::JoinAt(int64_t frame) {
  next_frame_ = frame;
  if (next_frame_ > 0) filter_.Forget();
}

void Diagnoser::Succeed(const Diagnoser& previous) {
  JoinAt(previous.next_frame_);
  intake_.Succeed(previous.intake_);
}

void Diagnoser::EstimateWith(int detector, bool deviations) {
  const LinearModel& model = design_->plant().model;
  const HealthyFilter& filter = gate_ && gate_->detaining() ? gate_->stand_in() : filter_;
  estimate_.state = filter.state();
  if (deviations) estimate_.state_sd = filter.root().colwise().norm();
  estimate_.outputs.setZero();
  AddProduct(model.C, estimate_.state.head(model.states()), estimate_.outputs);
  AddProduct(model.D, intake_.frame().inputs, estimate_.outputs);
  if (detector >= 0) detectors_[detector]->Refine(estimate_);
}

const FrameResult& Diagnoser::Describe(bool states) {
  const Alarm* alarm = delays_ ? delays_->newest_alarm() : verdict_.incidents().newest_alarm();
  result_.fault = alarm == nullptr ? std::nullopt : std::optional(alarm->candidates[0]);
  result_.residuals = intake_.frame().readings.tail(output_offsets_.size()) - filter_.prediction();

  Index signal = 0;
  for (Index i = 0; i < std::ssize(detectors_); ++i) {
    const Evidence& evidence = detectors_[i]->evidence();
    result_.statistics[i] = evidence.statistic;
    result_.thresholds[i] = evidence.threshold;
    result_.signals.segment(signal, evidence.signals.size()) = evidence.signals;
    signal += evidence.signals.size();
  }
  if (gate_) result_.signals.tail(output_offsets_.size()) = gate_->spikes();

  // The detector that explains the alarm knows best what the outputs should read. Without one, it
  // must be a detector that has been spared the spikes.
  int best = verdict_.newest_leader();
  if (best < 0) {
    best = gate_ ? design_->predictors() - 1 : 0;
    if (gate_ && best >= 0 && design_->detectors()[best]->takes_raw_frames()) best = -1;
  }
  if (states || best == 0) {
    EstimateWith(0, states);
  } else if (!design_->modes().empty()) {
    detectors_[0]->Refine(estimate_);
  }
  if (states) {
    result_.state = estimate_.state.head(result_.state.size());
    result_.state_sd = estimate_.state_sd.head(result_.state.size());
  }
  result_.mode_probabilities = estimate_.mode_probabilities;
  if (best != 0) EstimateWith(best, false);
  result_.estimates = estimate_.outputs + output_offsets_;
  return result_;
}

}  // namespace faultline
