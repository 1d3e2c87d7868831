#include "core/diagnose/diagnoser.h"

#include "status/propagate.h"

namespace faultline {

Diagnoser::Diagnoser(std::shared_ptr<const DiagnoserDesign> design, int64_t first_alarm_id)
    : design_(std::move(design)), monitor_(design_->monitor().Start(first_alarm_id)) {
  const Plant& plant = design_->plant();
  if (plant.delays.on > 0 || plant.delays.off > 0)
    delays_.emplace(plant, monitor_->most_alarms(), first_alarm_id);
  const Vector outputs = Vector::Zero(std::ssize(plant.outputs));
  const Vector states = Vector::Zero(std::ssize(plant.states));
  const Vector modes = Vector::Zero(std::ssize(design_->modes()));
  const Vector detectors = Vector::Zero(std::ssize(design_->detectors()));
  const Vector signals = Vector::Zero(std::ssize(design_->signals()));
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
  return delays_ ? delays_->open_alarms() : monitor_->open_alarms();
}

void Diagnoser::Transfer(Archive& archive) {
  const Plant& plant = design_->plant();
  archive.Section("faultline diagnoser", 1);
  for (int i = 0; i < plant.channels(); ++i) archive.Expect(plant.ChannelAt(i).name);
  for (const Fault& fault : plant.faults) archive.Expect(fault.name);
  archive.Transfer(next_frame_);
  archive.Require(next_frame_ >= 0 && next_frame_ <= kFrameLimit);
  monitor_->Transfer(archive);
  if (delays_) delays_->Transfer(archive);
}

StepReport Diagnoser::Step(int64_t frame, absl::Span<const double> inputs,
                           absl::Span<const double> outputs) {
  while (BridgeTowards(frame)) continue;
  StepReport report = monitor_->Take(next_frame_++, inputs, outputs);
  if (delays_) report.changes = delays_->Pass(report.changes, frame);
  return report;
}

bool Diagnoser::BridgeTowards(int64_t frame) {
  if (frame <= next_frame_) return false;
  if (frame - next_frame_ > kLongestBridgedGap) {
    JoinAt(frame);
  } else {
    monitor_->Skip(next_frame_++);
  }
  return true;
}

void Diagnoser::JoinAt(int64_t frame) {
  next_frame_ = frame;
  if (next_frame_ > 0) monitor_->Forget();
}

void Diagnoser::Succeed(const Diagnoser& previous) {
  JoinAt(previous.next_frame_);
  monitor_->Succeed(*previous.monitor_);
}

const FrameResult& Diagnoser::Describe(bool states) {
  const Alarm* alarm = delays_ ? delays_->newest_alarm() : monitor_->newest_alarm();
  result_.fault = alarm == nullptr ? std::nullopt : std::optional(alarm->candidates[0]);
  monitor_->Describe(states, result_);
  return result_;
}

}  // namespace faultline
