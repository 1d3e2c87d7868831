#include "core/detect/glr.h"

#include <algorithm>
#include <cmath>

#include "core/detect/fault_tracks.h"
#include "core/detect/glr_threshold.h"
#include "core/detect/option_checks.h"
#include "core/math/in_place.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// What a size that was fitted to the frame itself costs, in log likelihood.
constexpr double kFittingCost = 3;

// The fit is given up when the filter alone has predicted this much better, in twice the log
// likelihood. No one frame counts for much, as a fault's end looks the same until it is fitted.
constexpr double kBreakingStrain = 40;
constexpr double kStrainPerFrame = 6;

struct GlrDesign final : DetectorDesign {
  GlrDesign(const Plant& of, const FilterDesign& healthy) : plant(of), filter(healthy) {}

  std::string name() const override { return "glr"; }
  double threshold() const override { return level; }
  bool predicts() const override { return true; }
  std::unique_ptr<Detector> Start() const override;

  const Plant& plant;
  const FilterDesign& filter;
  SignatureTable table;
  mutable Spares spares;
  double level = 0;
};

class Glr final : public Detector {
 public:
  explicit Glr(const GlrDesign& design)
      : design_(design),
        table_(design.table),
        fit_(design.filter, table_, design.spares),
        tracks_(fit_, table_, design.level),
        best_rows_(table_.directions()) {
    evidence_.threshold = design.level;
    evidence_.fits_sizes = true;
    evidence_.findings.reserve(kMaxFindings);
    design.spares.Stock([&] { return MakeFindings(); });
  }

  void Step(const Observation& observation) override {
    const HealthyFilter& filter = observation.filter;
    if (filter.restarted()) tracks_.DropDismissed();
    if (const std::optional<int64_t> since = filter.misled_since()) {
      tracks_.DropSince(*since);
      fit_.ClearWindow();
      strain_ = 0;
    }
    if (!(strain_ < kBreakingStrain)) {
      tracks_.DropAll();
      fit_.Restart();
      strain_ = 0;
    }
    fit_.Advance(filter, observation.frame.number);
    evidence_.misfit = fit_.Misfit();
    Strain(filter);
    evidence_.log_likelihood = filter.LogLikelihood(evidence_.misfit);
    evidence_.revised = false;
    evidence_.findings.clear();
    quiet_ = filter.measured() > 0 && tracks_.IsQuiet();
    if (quiet_) {
      evidence_.statistic = tracks_.novelty();
      return Rest();
    }
    Wake();
    if (filter.measured() > 0) {
      const bool changed = tracks_.Revise(observation.frame.number);
      evidence_.revised = tracks_.grew();
      evidence_.misfit = fit_.Misfit();
      if (changed) {
        evidence_.log_likelihood = std::max(evidence_.log_likelihood,
                                            filter.LogLikelihood(evidence_.misfit) - kFittingCost);
      }
      evidence_.statistic = tracks_.novelty();
      for (int track = 0; track < kMaxFindings; ++track) {
        if (tracks_[track].open) Describe(track);
      }
    } else {
      fit_.Solve();
    }
    tracks_.KeepRivals();
    for (int track = 0; track < kMaxFindings; ++track) {
      if (tracks_[track].open) evidence_.findings.push_back(&findings_[track]);
    }
  }

  void Dismiss(int64_t finding) override { tracks_.Dismiss(finding); }
  void Hold(int64_t finding) override { tracks_.Dismiss(finding); }

  void AddEffect(FaultEffect& effect) const override {
    fit_.AddPastEffect(effect);
    for (int track = 0; !quiet_ && track < kMaxFindings; ++track) {
      if (tracks_[track].used && !tracks_[track].dismissed) fit_.AddEffect(track, effect);
    }
  }

  void Refine(Estimate& estimate) const override {
    fit_.AddLag(estimate.state);
    if (quiet_) return;
    // An actuator's fault truly moves the outputs; a sensor's only seems to.
    for (const int slot : fit_.Find(StepFit::kFitted)) {
      const Fault& fault = design_.plant.faults[table_.members[fit_.step(slot).direction][0].fault];
      if (fault.actuator) estimate.direct += fit_.SizeOf({slot}).value * fault.Df;
    }
  }

  void TransferState(Archive& archive) override {
    archive.Section("glr", 1);
    if (archive.reading()) Wake();
    fit_.Transfer(archive);
    tracks_.Transfer(archive);

    archive.Transfer(strain_);
    for (int track = 0; track < kMaxFindings; ++track) {
      if (tracks_[track].open) faultline::Transfer(archive, findings_[track], true, design_.plant);
    }
  }

 private:
  std::vector<Finding> MakeFindings() const {
    std::vector<Finding> findings(kMaxFindings);
    for (Finding& finding : findings) finding.candidates.reserve(design_.plant.faults.size());
    return findings;
  }

  void Wake() {
    if (!findings_.empty()) return;
    findings_ = design_.spares.Take([&] { return MakeFindings(); });
    for (Finding& finding : findings_) finding.candidates.clear();
  }

  void Rest() {
    fit_.Rest();
    if (!findings_.empty()) design_.spares.Return(findings_);
  }

  // Data that is no sum of steps can lead the fit astray, and even make it grow without bound.
  void Strain(const HealthyFilter& filter) {
    const double alone = filter.whitened().squaredNorm();
    const double outputs = filter.measured();
    // Where the filter alone fits badly too, there is nothing to fall back on.
    const bool comparable =
        alone < outputs + 5 * std::sqrt(2 * outputs) || evidence_.misfit > 100 * alone;
    strain_ = std::max(
        0.999 * strain_ + std::min(evidence_.misfit - alone, comparable ? kStrainPerFrame : 0),
        0.0);
  }

  void Describe(int index) {
    const FaultTracks::Track& track = tracks_[index];
    const StepFit::Slots steps = fit_.Find(StepFit::kFitted, index);
    const StepFit::Size size = tracks_.SizeOf(index);
    evidence_.statistic = std::max(evidence_.statistic, size.statistic());
    Finding& finding = findings_[index];
    std::vector<Candidate>& candidates = finding.candidates;
    const int64_t onset = track.onset.value_or(fit_.step(steps[0]).onset);
    const bool founding = steps.size() == 1 && !track.onset;
    const bool same = finding.id == track.id && !candidates.empty() &&
                      candidates[0].fault == table_.members[track.direction][0].fault;
    finding.id = track.id;
    finding.support = size.statistic();
    for (const int slot : steps)
      finding.support -= fit_.step(slot).onset > onset ? design_.level : 0;
    // On its way out, a fault keeps the size that it had.
    if (same && !founding && size.statistic() < design_.level) return;
    if (same && !founding) {
      // Rivals can only be weighed against a single step. They keep their odds and their
      // proportions.
      const Candidate leader = candidates[0];
      for (Candidate& candidate : candidates) {
        const double proportion = candidate.size / leader.size;
        candidate.size = proportion * size.value;
        candidate.size_sd = std::abs(proportion) * std::sqrt(size.variance);
      }
      candidates[0].onset = onset;
      return;
    }
    candidates.clear();
    List(track.direction, onset, size, 1, candidates);
    if (founding) ListRivals(steps[0], candidates);
    Rank(candidates);
  }

  void List(int direction, int64_t onset, StepFit::Size size, double odds,
            std::vector<Candidate>& candidates) const {
    for (const SignatureTable::Member& member : table_.members[direction]) {
      Candidate& candidate =
          candidates.emplace_back(ListedFault(design_.plant, member.fault, onset));
      candidate.size = member.size * size.value;
      candidate.size_sd = std::abs(member.size) * std::sqrt(size.variance);
      candidate.probability = odds;
    }
  }

  void ListRivals(int slot, std::vector<Candidate>& candidates) {
    const Vector& statistics = fit_.Test(slot);
    const double least = tracks_.Contender(slot, 2 * std::log(kListedOdds));
    const auto merit = [&](Index row) { return statistics[row] - fit_.Extravagance(row); };
    std::fill(best_rows_.begin(), best_rows_.end(), -1);
    for (Index row = 0; row < statistics.size(); ++row) {
      if (!(statistics[row] > least && merit(row) > least)) continue;
      Index& best = best_rows_[fit_.DirectionOf(row)];
      if (best < 0 || merit(row) > merit(best)) best = row;
    }
    for (int direction = 0; direction < table_.directions(); ++direction) {
      const Index row = best_rows_[direction];
      if (row < 0 || tracks_.Along(direction) >= 0) continue;
      // The fitted step stays first, even where a rival is ahead by less than an exchange needs.
      const double lead = std::max(tracks_.Merit(slot) - merit(row), 1e-6);
      List(direction, fit_.OnsetOf(row), fit_.TestedSize(row), std::exp(-lead / 2), candidates);
    }
  }

  const GlrDesign& design_;
  const SignatureTable& table_;
  StepFit fit_;
  FaultTracks tracks_;
  std::vector<Finding> findings_;  // Per track; empty while there is none.
  double strain_ = 0;

  bool quiet_ = false;  // On the last frame.
  std::vector<Index> best_rows_;
};

std::unique_ptr<Detector> GlrDesign::Start() const { return std::make_unique<Glr>(*this); }

}  // namespace

absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignGlr(const Plant& plant,
                                                                const FilterDesign& filter,
                                                                double false_alarm_rate,
                                                                Warnings& warnings) {
  const GlrOptions options = plant.detectors.glr.value_or(GlrOptions());
  RETURN_IF_ERROR(CheckFrames(options.window, "detectors.glr.window", 1, kMaxWindow));
  RETURN_IF_ERROR(CheckPositive(options.threshold, "detectors.glr.threshold"));
  const Index faults = std::count_if(plant.faults.begin(), plant.faults.end(), GlrLooksFor);
  const Index side = filter.settled_correction.rows();
  const Index per_frame = faults * (5 * side + 2 * Index{StepFit::kSlots}) +
                          filter.settled_correction.size() +
                          (plant.model.equations ? side * (side + faults) : 0);
  if (options.window * per_frame > kMaxNumbers) {
    return FieldError("detectors.glr.window", "is ", options.window,
                      ", but for a plant of this size the limit of 256 MiB allows ",
                      kMaxNumbers / per_frame);
  }
  if (faults == 0) {
    warnings.push_back(
        {"detectors.glr",
         "has no fault to look for. List an additive one, such as {name: bias, sensor: ...}"});
  }
  auto design = std::make_unique<GlrDesign>(plant, filter);
  design->table = TabulateSignatures(plant, filter, options.window, warnings);
  design->level =
      options.threshold ? *options.threshold : CalibrateThreshold(design->table, false_alarm_rate);
  design->table.traces.clear();
  return design;
}

}  // namespace faultline
