#include "core/detect/equation_watch.h"

#include <algorithm>

#include "core/detect/filter_point.h"

namespace faultline {
namespace {

// In frames. A sensor's fault can drag the estimate out of the domain, and is given this long to be
// found. A report ends after so many frames without trouble.
constexpr int kAvoidedFrames = 25;
constexpr int kCalmFrames = 20;
// The frames that must fit badly before a fresh filter is tried, and those that it is judged on.
constexpr int kAstrayFrames = 20;
constexpr int kTrialFrames = 40;
constexpr int kLongestTrial = 2000;
// A trial has settled when its deviations are within this factor of the filter's.
constexpr double kSettledTrial = 1.05;
// Squared innovations per value: of a bad fit, and of a good one.
constexpr double kBadFit = 9;
constexpr double kGoodFit = 2;

struct EquationWatchDesign final : DetectorDesign {
  EquationWatchDesign(const Plant& of, const FilterDesign& healthy) : plant(of), filter(healthy) {}

  std::string name() const override { return "equations"; }
  double threshold() const override { return kAvoidedFrames; }
  std::unique_ptr<Detector> Start() const override;

  const Plant& plant;
  const FilterDesign& filter;
};

class EquationWatch final : public Detector {
 public:
  explicit EquationWatch(const EquationWatchDesign& design)
      : design_(design),
        finding_{.claim = Finding::kFact, .candidates = {Candidate()}},
        trial_(design.filter) {
    evidence_.threshold = kAvoidedFrames;
    evidence_.findings.reserve(1);
  }

  void Step(const Observation& observation) override {
    const int64_t frame = observation.frame.number;
    const EquationTrouble& trouble = observation.filter.point()->trouble();
    if (observation.frame.delivered) {
      open_frames_ = std::max(open_frames_ - 1, 0);
      if (troubled_ == 0) troubled_since_ = frame;
      const int change = trouble.kind == EquationTrouble::kMet ? kAvoidedFrames : 1;
      troubled_ = trouble.kind == EquationTrouble::kNone
                      ? std::max(troubled_ - 1, 0)
                      : std::min(troubled_ + change, kAvoidedFrames);
      if (troubled_ == kAvoidedFrames) Report(trouble.breach, troubled_since_);
      avoided_ = trouble.kind == EquationTrouble::kAvoided ? avoided_ + 1 : 0;
    }
    restart_at_ = nullptr;
    if (HasDiverged(observation)) {
      Report(std::nullopt, astray_since_);
      restart_at_ = &trial_.point()->point();
    }
    if (avoided_ >= 2 * kAvoidedFrames) {
      avoided_ = 0;
      restart_at_ = &Nominal();
    }
    evidence_.statistic = open_frames_ > 0 ? kAvoidedFrames : troubled_;
    evidence_.findings.assign(open_frames_ > 0 ? 1 : 0, &finding_);
  }

  void Dismiss(int64_t /*finding*/) override {}

  void Tune(Tuning& tuning) const override {
    if (restart_at_ == nullptr) return;
    tuning.restart_at = restart_at_;
    // Whatever has been fitted was fitted about a wrong state.
    tuning.Widen(1, 0);
  }

 private:
  const Vector& Nominal() const { return design_.plant.model.equations->plant->nominal.state; }

  void Report(const std::optional<Breach>& breach, int64_t onset) {
    if (std::exchange(open_frames_, kCalmFrames) > 0) return;
    ++finding_.id;
    Candidate& fault = finding_.candidates[0] = {.kind = FaultKind::kDiverged, .onset = onset};
    // An operation that overflows has not left its domain: the state has run away.
    if (!breach || !(std::abs(breach->argument) < 1e100)) return;
    fault.kind = FaultKind::kOutOfDomain;
    fault.operation = breach->node;
    fault.size = breach->argument;
  }

  bool HasDiverged(const Observation& observation) {
    const HealthyFilter& filter = observation.filter;
    const FrameData& frame = observation.frame;
    const double limit = kBadFit * filter.measured();
    // Steps that keep changing can follow anything, and so can added noise.
    const bool masked = observation.restless || filter.retuned();
    const bool unexplained = (masked ? Unexplained(observation)
                                     : observation.remainder.whitened().squaredNorm()) > limit;
    const bool bad = unexplained || (observation.fitted && filter.whitened().squaredNorm() > limit);
    if (astray_ == 0) astray_since_ = frame.number;
    if (filter.measured() > 0) astray_ = std::clamp(astray_ + (bad ? 2 : -1), 0, 2 * kAstrayFrames);
    if (tried_ == 0) {
      if (astray_ < 2 * kAstrayFrames) return false;
      judged_ = 0;
      values_ = misfit_ = trial_misfit_ = 0;
      trial_.RestartAt(Nominal());
    }
    tried_ = astray_ == 0 ? 0 : (tried_ + 1) % kLongestTrial;
    trial_.Step(frame.previous_inputs, frame.inputs, frame.outputs);
    const bool settled = (trial_.root().colwise().norm().array() <=
                          kSettledTrial * filter.root().colwise().norm().array())
                             .all();
    if (trial_.measured() == 0 || trial_.young() || (bad && !unexplained && !settled)) return false;
    values_ += trial_.measured();
    misfit_ += bad ? trial_.measured() : 0;
    trial_misfit_ += trial_.whitened().squaredNorm();
    if (++judged_ < kTrialFrames) return false;
    tried_ = 0;
    const bool diverged = 3 * misfit_ > values_ && trial_misfit_ < kGoodFit * values_;
    if (diverged) astray_ = 0;
    return diverged;
  }

  // The filter's own misfit, by the noise that the plant has when settled.
  double Unexplained(const Observation& observation) const {
    const Vector& outputs = observation.frame.outputs;
    const auto errors = (outputs - observation.filter.prediction()).array() /
                        design_.filter.settled_innovation_sd.array();
    return outputs.array().isNaN().select(0, errors.square()).sum();
  }

  void TransferState(Archive& archive) override {
    archive.Section("equation watch", 1);
    archive.Transfer(troubled_, 0, kAvoidedFrames);
    archive.Transfer(open_frames_, 0, kCalmFrames);
    archive.Transfer(astray_, 0, 2 * kAstrayFrames);
    for (int64_t* frame : {&troubled_since_, &astray_since_}) archive.Transfer(*frame);
    faultline::Transfer(archive, finding_, open_frames_ > 0, design_.plant);
    archive.Transfer(avoided_, 0, 2 * kAvoidedFrames);
    archive.Transfer(tried_, 0, kLongestTrial);
    if (tried_ == 0) return;
    archive.Transfer(judged_, 0, kTrialFrames - 1);
    for (double* sum : {&values_, &misfit_, &trial_misfit_}) archive.Transfer(*sum);
    trial_.Transfer(archive, design_.filter.model);
  }

  const EquationWatchDesign& design_;
  Finding finding_;
  int open_frames_ = 0;  // That are left.
  int troubled_ = 0;
  int avoided_ = 0;  // Frames in a row.
  int64_t troubled_since_ = 0;

  int astray_ = 0;  // Rises by 2 on a frame that fits badly, and falls by 1 on another.
  int64_t astray_since_ = 0;
  int tried_ = 0;  // Frames, or 0 without a trial.
  HealthyFilter trial_;
  // Over the frames that were judged: the values, those in frames that the filter fitted badly, and
  // the trial's squared innovations.
  int judged_ = 0;
  double values_ = 0, misfit_ = 0, trial_misfit_ = 0;
  const Vector* restart_at_ = nullptr;  // As of the last frame.
};

std::unique_ptr<Detector> EquationWatchDesign::Start() const {
  return std::make_unique<EquationWatch>(*this);
}

}  // namespace

std::unique_ptr<const DetectorDesign> DesignEquationWatch(const Plant& plant,
                                                          const FilterDesign& filter) {
  return std::make_unique<EquationWatchDesign>(plant, filter);
}

}  // namespace faultline
