#include "core/learn/learner.h"

#include <algorithm>
#include <cmath>

#include "core/diagnose/diagnoser_design.h"
#include "core/learn/calibration.h"
#include "core/learn/preparation.h"
#include "core/learn/transcription.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr Index kMostLearnedStates = 128;
// Fewer frames cannot show that innovations are white and Gaussian.
constexpr Index kTextbookFrames = 1500;

// Reports a part of the work as that part of the whole.
class Stage final : public Supervisor {
 public:
  Stage(Supervisor& whole, double from, double to) : whole_(whole), from_(from), to_(to) {}

  bool Cancelled() override { return whole_.Cancelled(); }
  void Report(const Progress& progress) override {
    whole_.Report({from_ + (to_ - from_) * progress.done});
  }

 private:
  Supervisor& whole_;
  const double from_, to_;
};

// Appends a state for the level of each output that drifts (drift.h).
InnovationModel WithLevels(const InnovationModel& model, const Drift& drift) {
  const Vector& gains = drift.gains;
  const Index n = model.states();
  const Index size = n + drift.levels();
  InnovationModel whole = model;
  whole.A.conservativeResizeLike(Matrix::Identity(size, size));
  whole.B.conservativeResize(size, model.B.cols());
  whole.C.conservativeResizeLike(Matrix::Zero(gains.size(), size));
  whole.K.conservativeResizeLike(Matrix::Zero(size, gains.size()));
  for (Index i = 0, level = n; i < gains.size(); ++i) {
    if (gains[i] == 0) continue;
    whole.A.row(level).head(n) = gains[i] * model.C.row(i);
    whole.B.row(level) = gains[i] * model.D.row(i);
    whole.K(level, i) = gains[i];
    whole.C.col(level++) = drift.loadings.col(i);
  }
  return whole;
}

// The detectors that rest on theory follow a fault to its end, but only a plant that obeys the
// theory may have them.
bool ObeysTheory(const Calibration& calibration, const LearnReport& report) {
  return calibration.textbook && report.frames >= kTextbookFrames &&
         std::none_of(report.channels.begin(), report.channels.end(),
                      [](const ChannelReport& channel) {
                        const ChannelSurvey& survey = channel.survey;
                        return channel.role == ChannelReport::kOutput && !survey.constant() &&
                               (channel.drift_gain > 0 || survey.rests() || survey.hold > 1 ||
                                survey.quantised());
                      });
}

}  // namespace

absl::Status CheckOutlineToLearn(const PlantSpec& outline) {
  if (outline.outputs.empty())
    return FieldError(
        "outputs", "is empty, so there is nothing to learn. At least one channel must be no input");
  PlantSpec blank = outline;
  blank.model = {.A = 0.0, .C = Rows(outline.outputs.size(), {0}), .Q = 1.0, .R = 1.0};
  return ResolvePlant(blank).status();
}

absl::StatusOr<Learned> Learn(const PlantSpec& outline, const Recording& recording,
                              Supervisor& supervisor) {
  RETURN_IF_ERROR(CheckOutlineToLearn(outline));
  LearnReport report;
  ASSIGN_OR_RETURN(Preparation data, Prepare(outline, recording, report.channels, supervisor));
  const Index m = data.series.outputs;
  const Index levels = data.drift.levels();
  if (levels == kMaxStates)
    return absl::FailedPreconditionError(
        "every channel drifts, and there are too many to follow. Leave some out");

  Stage identifying(supervisor, 0.05, 0.55);
  ASSIGN_OR_RETURN(Identification found,
                   Identify(WithoutLevels(data.series, data.drift),
                            {data.least_errors, 1 - data.drift.leads().array(),
                             std::min(kMostLearnedStates, kMaxStates - levels)},
                            identifying));
  for (InnovationModel& model : found.models) model = WithLevels(model, data.drift);
  data.series.values.topRows(m).colwise() -= found.shift;
  data.offsets.head(m) += found.shift.cwiseProduct(data.scales.head(m));

  Stage filtering(supervisor, 0.55, 0.85);
  const HeldOut held_out =
      FilterHeldOut(data.series, found.models, levels, found.floors, filtering);
  RETURN_IF_ERROR(supervisor.Check());
  if (!held_out.whitened.allFinite() || !held_out.R.allFinite())
    return absl::FailedPreconditionError("no model fits the logs, as their numbers overflow");
  InnovationModel& model = found.models.back();
  model.R = held_out.R;

  Stage calibrating(supervisor, 0.85, 1);
  const double rate = outline.false_alarm_rate;
  Calibration calibration = Calibrate(held_out, rate, data.drift.leads(), calibrating);
  report.frames = recording.frames();
  const bool textbook = ObeysTheory(calibration, report);
  // The other detectors then spend half of the rate.
  if (textbook) calibration = Calibrate(held_out, rate / 2, data.drift.leads(), calibrating);
  RETURN_IF_ERROR(supervisor.Check());

  for (Index i = 0; i < m; ++i) {
    ChannelReport& channel = report.channels[data.sources[i]];
    channel.error = channel.survey.constant() ? 0 : held_out.error[i] * data.scales[i];
  }
  PlantSpec plant = Transcribe(outline, data, report.channels, model, calibration, textbook);
  ASSIGN_OR_RETURN(Plant resolved, ResolvePlant(plant));
  ASSIGN_OR_RETURN(const auto design, DiagnoserDesign::Create(std::move(resolved)));
  for (const auto& detector : design->detectors()) report.detectors.push_back(detector.name);

  report.logs = recording.logs();
  report.states = model.states();
  report.lags = found.lags;
  report.orders = std::move(found.orders);
  report.false_alarm_rate = rate;
  report.held_out_rate = calibration.held_out_rate;
  report.frames_needed = std::llround(FramesToMeasure(rate));
  report.peaks = std::move(calibration.peaks);
  Explain(report, recording.stride());
  return Learned{std::move(plant), std::move(report)};
}

}  // namespace faultline
