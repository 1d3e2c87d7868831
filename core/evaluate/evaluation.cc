#include "core/evaluate/evaluation.h"

#include "core/model/field_error.h"
#include "status/propagate.h"

namespace faultline {

absl::StatusOr<std::unique_ptr<Evaluation>> Evaluation::Create(
    std::shared_ptr<const DiagnoserDesign> design, const Scenario& scenario, Options options) {
  if (options.runs < 1 || options.runs > kMaxRuns)
    return FieldError("runs", "is ", options.runs, ", but must be from 1 to ", kMaxRuns);
  absl::StatusOr<Simulator> simulator = Simulator::Create(design->plant(), scenario, options.seed);
  RETURN_IF_ERROR(AboutScenario(simulator.status()));
  return std::unique_ptr<Evaluation>(
      new Evaluation(std::move(design), *std::move(simulator), scenario.frames, options));
}

Evaluation::Evaluation(std::shared_ptr<const DiagnoserDesign> design, Simulator simulator,
                       int64_t frames, Options options)
    : design_(std::move(design)),
      frames_(frames),
      options_(options),
      simulator_(std::move(simulator)),
      diagnoser_(std::make_unique<Diagnoser>(design_)),
      alarms_(design_->plant(), simulator_.schedule()),
      modes_(design_->plant(), design_->modes(), simulator_.schedule()) {
  if (design_->plant().engine) combustions_.emplace(design_->plant(), simulator_.schedule());
}

absl::Status Evaluation::Step() {
  const SimulatedFrame& frame = simulator_.Next();
  RETURN_IF_ERROR(frame.status);
  const StepReport report = diagnoser_->Step(frame.frame, frame.inputs, frame.outputs);
  rejected_frames_ += report.rejected.empty() && frame.state.allFinite() ? 0 : 1;
  combustions_ ? combustions_->Take(frame, report) : alarms_.Take(frame.frame, report.changes);
  if (modes_.applies()) modes_.Take(frame.frame, diagnoser_->Describe().mode_probabilities);
  if (!simulator_.done()) return absl::OkStatus();
  combustions_ ? combustions_->EndRun() : alarms_.EndRun();
  simulator_.Restart(options_.seed + ++runs_done_);
  diagnoser_ = std::make_unique<Diagnoser>(design_);
  return absl::OkStatus();
}

double Evaluation::progress() const {
  const int64_t taken = combustions_ ? combustions_->frames() : alarms_.scores().frames;
  return static_cast<double>(taken) / static_cast<double>(frames_) / options_.runs;
}

Scores Evaluation::scores() const {
  Scores scores = combustions_ ? combustions_->scores() : alarms_.scores();
  scores.rejected_frames = rejected_frames_;
  if (modes_.applies()) {
    scores.decisions = modes_.decisions();
    scores.mode_threshold = modes_.threshold();
  }
  return scores;
}

}  // namespace faultline
