#include "core/detect/calibrated.h"

#include <algorithm>
#include <cmath>

#include "core/detect/attribution.h"
#include "core/detect/fading_tests.h"
#include "core/detect/option_checks.h"
#include "core/detect/rounding.h"
#include "core/math/in_place.h"
#include "core/model/limits.h"
#include "core/model/matrix_spec.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kMostWindows = 8;
// Rounding errors have a deviation of 0.29 steps, but on a slow channel they last, and do not
// average out.
constexpr double kDeviationsPerStep = 0.6;
// Rounding that moves the innovations by less than this many deviations is let be.
constexpr double kHarmless = 0.3;
// An input's round values pass for rounded ones for this many frames, unless that is proven or
// slight.
constexpr int kBenefitOfDoubt = 24;
// Noise is small for this many frames now and then.
constexpr int kPauseOfNoise = 4;

struct CalibratedDesign final : DetectorDesign {
  explicit CalibratedDesign(const Plant& of) : plant(of), options(*of.detectors.calibrated) {}

  std::string name() const override { return "calibrated"; }
  double threshold() const override { return options.threshold; }
  std::unique_ptr<Detector> Start() const override;

  const Plant& plant;
  const CalibratedOptions& options;
  Matrix limits;  // As FadingTests::values, times the threshold.
  SignatureTable signatures;
  Vector harmless_steps;  // Per channel, or empty.
};

class Calibrated final : public Detector {
 public:
  explicit Calibrated(const CalibratedDesign& design)
      : design_(design),
        plant_(design.plant),
        scores_(plant_.outputs.size()),
        tests_(scores_.size(), design.options.windows),
        attribution_(plant_, design.signatures),
        roundings_(design.harmless_steps.size()),
        rounding_sd_(Vector::Zero(plant_.channels())),
        stack_(2 * scores_.size(), scores_.size()) {
    evidence_.threshold = design.options.threshold;
    evidence_.findings.reserve(1);
    finding_.claim = Finding::kHint;
    finding_.candidates.reserve(MostCandidates(plant_));
  }

  void Step(const Observation& observation) override {
    const Remainder& remainder = observation.remainder;
    const bool allowed_for = WatchRounding(observation.frame);
    if (allowed_for && observation.filter.measured() > 0) {
      scores_ = (remainder.sharpness().array() > 0).select(remainder.scores(), std::nan(""));
      const bool was_alarmed = tests_.alarmed();
      tests_.Take(scores_, remainder.whitened());
      const double ratio = tests_.Judge(design_.limits);
      evidence_.statistic = evidence_.threshold * ratio;
      attribution_.Take(observation.frame.number, remainder);
      if (tests_.alarmed() && !was_alarmed) {
        ++finding_.id;
        attribution_.Begin();
      }
      // On its way out, it keeps the cause that it had.
      if (ratio > 1) {
        attribution_.Describe(remainder, finding_);
        if (finding_.best().kind == FaultKind::kNoise) tests_.ExpectPause(kPauseOfNoise);
      }
    }
    evidence_.findings.clear();
    if (tests_.alarmed()) evidence_.findings.push_back(&finding_);
  }

  void Dismiss(int64_t finding) override {
    if (finding == finding_.id) tests_.Reset();
  }

  void Concede(int64_t /*age*/) override {
    if (!tests_.alarmed()) tests_.Reset();
  }

  void Tune(Tuning& tuning) const override {
    const Index m = scores_.size();
    tuning.input_sd = tuning.input_sd.cwiseMax(rounding_sd_.head(tuning.input_sd.size()));
    if (rounding_sd_.tail(m).isZero(0)) return;
    if (tuning.noise_root.isZero(0)) {
      tuning.noise_root.diagonal() = rounding_sd_.tail(m);
      return;
    }
    stack_.topRows(m) = tuning.noise_root;
    stack_.bottomRows(m) = rounding_sd_.tail(m).asDiagonal();
    Triangularize(stack_);
    tuning.noise_root = stack_.topRows(m);
  }

 private:
  // Returns false if the filter has yet to hear of rounding that this frame shows.
  bool WatchRounding(const FrameData& frame) {
    bool allowed_for = true;
    if (frame.delivered) delivered_ = std::min(delivered_ + 1, kBenefitOfDoubt);
    for (int i = 0; i < std::ssize(roundings_); ++i) {
      if (std::isnan(frame.readings[i])) continue;
      Rounding& rounding = roundings_[i];
      rounding.Take(frame.readings[i] + plant_.ChannelAt(i).offset);
      const bool credible = plant_.IsSensor(i) || rounding.proven() || rounding.slight() ||
                            delivered_ < kBenefitOfDoubt;
      const double step = credible ? rounding.step() : 0;
      const double sd = step > design_.harmless_steps[i] ? kDeviationsPerStep * step : 0;
      allowed_for = allowed_for && sd <= 1.5 * rounding_sd_[i];
      rounding_sd_[i] = sd;
    }
    return allowed_for;
  }

  void TransferState(Archive& archive) override {
    archive.Section("calibrated", 1);
    tests_.Transfer(archive);
    attribution_.Transfer(archive);
    faultline::Transfer(archive, finding_, tests_.alarmed(), plant_);
    for (Rounding& rounding : roundings_) rounding.Transfer(archive);
    archive.Transfer(rounding_sd_);
    archive.Transfer(delivered_, 0, kBenefitOfDoubt);
  }

  const CalibratedDesign& design_;
  const Plant& plant_;
  Vector scores_;
  FadingTests tests_;
  Attribution attribution_;
  Finding finding_;
  std::vector<Rounding> roundings_;
  Vector rounding_sd_;  // Per channel.
  int delivered_ = 0;
  mutable Matrix stack_;
};

std::unique_ptr<Detector> CalibratedDesign::Start() const {
  return std::make_unique<Calibrated>(*this);
}

absl::Status CheckWindows(const std::vector<int>& windows) {
  const char* field = "detectors.calibrated.windows";
  if (windows.empty() || windows.size() > kMostWindows) {
    return FieldError(field, "has ", windows.size(), " entries, but needs from 1 to ", kMostWindows,
                      ". `faultline learn` writes this detector's options");
  }
  for (size_t i = 0; i < windows.size(); ++i)
    RETURN_IF_ERROR(
        CheckFrames(windows[i], Element(field, i), i == 0 ? 1 : windows[i - 1] + 1, kMaxWindow));
  return absl::OkStatus();
}

absl::StatusOr<Matrix> ExpandLimits(const MatrixSpec& spec, absl::string_view field,
                                    const CalibratedDesign& design) {
  ASSIGN_OR_RETURN(Matrix limits,
                   ExpandMatrix(spec, field, {std::ssize(design.plant.outputs) + 1, "limit"},
                                {std::ssize(design.options.windows), "window"}));
  if (limits.minCoeff() > 0) return limits;
  return FieldError(
      field,
      "must have a positive limit for each window, in a row per output and a last one "
      "for all outputs together");
}

absl::StatusOr<Vector> HarmlessSteps(const Plant& plant, const FilterDesign& filter,
                                     const List& steps) {
  if (steps.empty()) return Vector();
  const char* field = "detectors.calibrated.steps";
  ASSIGN_OR_RETURN(const Vector logged, ExpandVector(steps, field, {plant.channels(), "channel"}));
  if (logged.minCoeff() < 0)
    return FieldError(field, "has ", logged.minCoeff(), ", but a step cannot be negative");
  const Matrix whitening = WhiteningOf(filter.settled_correction);
  const FilterModel& model = filter.model;
  Vector effect(plant.channels());
  effect.head(model.inputs()) =
      (whitening * model.D).colwise().norm() + (whitening * model.C * model.B).colwise().norm();
  effect.tail(model.outputs()) = whitening.colwise().norm();
  return Vector((kHarmless / kDeviationsPerStep / effect.array()).max(1.5 * logged.array()));
}

}  // namespace

bool CalibratedLooksFor(const Fault& fault) { return fault.kind == FaultKind::kBias; }

absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignCalibrated(const Plant& plant,
                                                                       const FilterDesign& filter,
                                                                       double /*false_alarm_rate*/,
                                                                       Warnings& /*warnings*/) {
  auto design = std::make_unique<CalibratedDesign>(plant);
  const CalibratedOptions& options = design->options;
  RETURN_IF_ERROR(CheckWindows(options.windows));
  RETURN_IF_ERROR(CheckPositive(options.threshold, "detectors.calibrated.threshold"));
  ASSIGN_OR_RETURN(const Matrix means,
                   ExpandLimits(options.mean_limits, "detectors.calibrated.mean_limits", *design));
  ASSIGN_OR_RETURN(
      const Matrix spreads,
      ExpandLimits(options.spread_limits, "detectors.calibrated.spread_limits", *design));
  design->limits.resize(means.rows(), 2 * means.cols());
  design->limits << options.threshold * means, options.threshold * spreads;
  ASSIGN_OR_RETURN(design->harmless_steps, HarmlessSteps(plant, filter, options.steps));
  if (std::ssize(plant.faults) * means.rows() * (filter.model.states() + 2 * Attribution::kMemory) >
      kMaxNumbers)
    return FieldError("faults", "has too many for the calibrated detector of a plant this large");
  // Its warnings are about the GLR's window.
  Warnings unused;
  design->signatures = TabulateSignatures(plant, filter, Attribution::kMemory / 2, unused);
  return design;
}

}  // namespace faultline
