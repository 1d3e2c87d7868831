#include "core/detect/noise.h"

#include <algorithm>
#include <cmath>

#include "core/detect/added_noise.h"
#include "core/detect/option_checks.h"
#include "core/detect/variance_check.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Spell = VarianceCheck::Spell;

// In twice the log likelihood: the support at which noise is an explanation to reckon with, and the
// lead over it that another needs, which is odds of 100 to 1.
constexpr double kPlausible = 10;
constexpr double kLead = 9;
// As much again is asked of its first frames, since a frame or two cost little to wait for.
constexpr int64_t kFirstFrames = 3;
// For this many frames after the filter is retuned, noise may yet turn up on other sensors.
constexpr int kSettling = 20;
// The lag of a fit can pass for white over fewer frames than this.
constexpr int kBeyondLag = 24;
// The log-likelihood ratio at which noise has ended, and the range of variances that it is against.
constexpr double kRecovered = 12;
constexpr double kFaintest = 2, kLoudest = 6;
// The widening allows for a first estimate that is low, and for coloured noise.
constexpr double kCaution = 2;

struct NoiseDesign final : DetectorDesign {
  NoiseDesign(const Plant& of, const FilterDesign& healthy, const NoiseOptions& chosen)
      : plant(of), filter(healthy), options(chosen) {}

  std::string name() const override { return "noise"; }
  double threshold() const override { return level; }
  std::vector<std::string> signals() const override {
    std::vector<std::string> names;
    for (const Channel& output : plant.outputs) names.push_back("noise.added." + output.name);
    return names;
  }
  std::unique_ptr<Detector> Start() const override;

  const Plant& plant;
  const FilterDesign& filter;
  NoiseOptions options;
  double level = 0;
};

class Noise final : public Detector {
 public:
  explicit Noise(const NoiseDesign& design)
      : design_(design),
        outputs_(design.filter.model.outputs()),
        check_(outputs_, design.options.window, design.level),
        added_(design.filter, design.options.window / 2, design.options.estimation_window),
        hint_{.claim = Finding::kHint, .candidates = {Candidate()}},
        recoveries_(Vector::Zero(outputs_)),
        scores_(outputs_),
        untuned_(outputs_) {
    for (Index i = 0; i < outputs_; ++i) {
      facts_.push_back({.claim = Finding::kFact,
                        .candidates = {{FaultKind::kNoise, -1, design.plant.ChannelOfOutput(i)}}});
    }
    evidence_.threshold = design.level;
    evidence_.signals = Vector::Zero(outputs_);
    evidence_.findings.reserve(outputs_ + 1);
  }

  void Step(const Observation& observation) override {
    const Remainder& remainder = observation.remainder;
    const HealthyFilter& filter = observation.filter;
    for (Index i = 0; i < outputs_; ++i) {
      const bool seen = remainder.sharpness()[i] > 0 && !filter.searching();
      // A spike counts, as far as it is sure to be wild, since a run of them is noise.
      const double spike = observation.frame.spikes[i];
      scores_[i] =
          spike != 0 ? std::clamp(spike, -5.0, 5.0) : (seen ? remainder.scores()[i] : std::nan(""));
    }
    if (filter.restarted() || filter.misled_since()) check_.Forget(design_.options.window);
    check_.Take(scores_, remainder.whitened());
    settling_ = std::max(settling_ - 1, 0);
    if (added_.any() && !filter.searching()) Follow(observation);
    widening_ = 0;
    Detect(observation);

    evidence_.findings.clear();
    evidence_.signals = added_.covariance().diagonal();
    for (Index i = 0; i < outputs_; ++i) {
      if (!added_.Has(i)) continue;
      Candidate& fault = facts_[i].candidates[0];
      // On its way out, the noise keeps the size that it had.
      const bool fallen =
          2 * evidence_.signals[i] < fault.size &&
          added_.frames() < std::min(design_.options.window, design_.options.estimation_window);
      if (recoveries_[i] < kRecovered / 3 && !fallen) {
        fault.size = evidence_.signals[i];
        fault.size_sd = (fault.size + added_.HealthyVariance(i)) * std::sqrt(2 / added_.frames());
      }
      evidence_.findings.push_back(&facts_[i]);
    }
    if (hinting_) evidence_.findings.push_back(&hint_);
  }

  void Dismiss(int64_t finding) override {
    if (hinting_ && hint_.id == finding) {
      hinting_ = false;
      check_.Forget(design_.options.window);
    }
    for (Index i = 0; i < outputs_; ++i) {
      if (!added_.Has(i) || facts_[i].id != finding) continue;
      added_.Set(i, 0, 0);
      settling_ = 0;
    }
  }

  void Concede(int64_t age) override {
    if (!hinting_) check_.Forget(age);
  }

  bool Contests(int64_t age, double support) const override {
    if (settling_ > 0) return true;
    if (systematic_) return false;
    const double rival = check_.Support(age);
    // The logarithm is the price of the other's size, which is known far more closely than a
    // variance is. With it, one value can never tell a step from noise.
    return rival > kPlausible && support - std::log(std::max(support, 1.0)) <
                                     rival + (age < kFirstFrames ? 2 : 1) * kLead;
  }

  void Tune(Tuning& tuning) const override {
    if (!added_.any()) return;
    tuning.noise_root = added_.root();
    if (widening_ > 0 && settling_ > 0) tuning.Widen(widening_, onset_);
  }

 private:
  // Page's sum for each noisy sensor being healthy again. Its squared score, were the filter not
  // retuned, is bounded in two ways: one holds where values are missing, and the other where
  // sensors share their noise.
  void Follow(const Observation& observation) {
    const Remainder& remainder = observation.remainder;
    const double shared = UntunedSquare(observation);
    for (Index i = 0; i < outputs_; ++i) {
      if (!added_.Has(i) || remainder.sharpness()[i] == 0) continue;
      const double added = added_.covariance()(i, i);
      const double healthy = std::pow(remainder.sharpness()[i], -2) - added;
      const double ratio = 1 + added / std::max(healthy, added_.HealthyVariance(i));
      const double square = std::min(ratio * std::pow(remainder.scores()[i], 2), shared);
      const double against = std::clamp(ratio, kFaintest, kLoudest);
      recoveries_[i] =
          std::max(0.0, recoveries_[i] + (std::log(against) - square * (1 - 1 / against)) / 2);
      if (recoveries_[i] > kRecovered) added_.Set(i, 0, 0);
    }
    added_.Take(observation.filter, remainder);
  }

  // The mean over the noisy sensors, by the settled filter's covariance.
  double UntunedSquare(const Observation& observation) {
    const Remainder& remainder = observation.remainder;
    const auto whitening = WhiteningOf(design_.filter.settled_correction);
    untuned_.setZero();
    for (Index i = 0; i < outputs_; ++i) {
      if (remainder.sharpness()[i] > 0)
        untuned_ += remainder.Error(i, observation.frame.outputs[i]) * whitening.col(i);
    }
    double sum = 0;
    double count = 0;
    for (Index i = 0; i < outputs_; ++i) {
      if (!added_.Has(i) || remainder.sharpness()[i] == 0) continue;
      sum += added_.HealthyVariance(i) * std::pow(whitening.col(i).dot(untuned_), 2);
      ++count;
    }
    return sum / std::max(count, 1.0);
  }

  void Detect(const Observation& observation) {
    const Vector& statistics = check_.statistics();
    evidence_.statistic = statistics.maxCoeff();
    hinting_ = hinting_ && evidence_.statistic > design_.level / 2;
    systematic_ = false;
    if (evidence_.statistic <= std::min(kPlausible, design_.level / 2)) return;

    // One sensor's noise shows in the others too, so the loudest is taken first.
    Spell loudest{.variance = 0};
    for (Index i = 0; i < outputs_; ++i) {
      if (statistics[i] < evidence_.statistic / 2) continue;
      if (const Spell spell = check_.Examine(i); Energy(spell) > Energy(loudest)) loudest = spell;
    }
    // A keen filter can make the echo louder than the source, but not earlier.
    if (const Index first = check_.FirstWild(loudest.frames);
        first >= 0 && first != loudest.output) {
      const Spell spell = check_.Examine(first);
      if (4 * Energy(spell) > Energy(loudest) && 2 * statistics[first] > evidence_.statistic)
        loudest = spell;
    }
    systematic_ = loudest.shape == Spell::kSystematic;
    const bool passed = statistics[loudest.output] > design_.level;
    const int64_t onset = observation.frame.number + 1 - loudest.frames;
    if (passed && systematic_ && !std::exchange(hinting_, true)) {
      hint_.id = next_id_++;
      hint_.candidates[0].onset = onset;
    }
    hint_.support = evidence_.statistic;
    const int window = design_.options.window;
    const int enough = observation.restless ? std::min(kBeyondLag, window / 2) : 0;
    bool white = loudest.shape == Spell::kWhite && loudest.frames >= enough;
    // What has been systematic can pass for white for a while, above all as it ends.
    whiter_ = hinting_ ? std::clamp(whiter_ + (white && passed ? 1 : -1), 0, window) : 0;
    white = white && (!hinting_ || whiter_ == window);
    systematic_ = systematic_ || (hinting_ && !white);
    if (!passed || !white || observation.remainder.sharpness()[loudest.output] == 0) return;

    onset_ = std::exchange(hinting_, false) ? hint_.best().onset : onset;
    const bool second_round = std::exchange(settling_, std::min(kSettling, window)) > 0;
    Adopt(loudest, observation.remainder);
    for (Index i = 0; second_round && i < outputs_; ++i) {
      if (i == loudest.output || statistics[i] <= design_.level / 2) continue;
      const Spell spell = check_.Examine(i);
      if (spell.shape != Spell::kSystematic && 10 * spell.variance > loudest.variance)
        Adopt(spell, observation.remainder);
    }
  }

  static double Energy(const Spell& spell) { return spell.frames * (spell.variance - 1); }

  void Adopt(const Spell& spell, const Remainder& remainder) {
    const Index i = spell.output;
    if (remainder.sharpness()[i] == 0) return;
    if (!added_.Has(i)) {
      facts_[i].id = next_id_++;
      facts_[i].candidates[0].onset = onset_;
      facts_[i].candidates[0].size = 0;
      facts_[i].support = check_.Support(spell.frames);
    }
    const double more = (spell.variance - 1) / std::pow(remainder.sharpness()[i], 2);
    const double before = added_.covariance()(i, i);
    widening_ += kCaution * more / (design_.filter.model.noise_floor[i] + before);
    added_.Set(i, before + more, spell.frames);
    recoveries_[i] = 0;
  }

  void TransferState(Archive& archive) override {
    archive.Section("noise", 1);
    archive.Transfer(next_id_);
    check_.Transfer(archive);
    added_.Transfer(archive);
    archive.Transfer(recoveries_);
    for (Index i = 0; i < outputs_; ++i) {
      if (added_.Has(i)) faultline::Transfer(archive, facts_[i], true, design_.plant);
    }
    archive.Transfer(settling_, 0, kSettling);
    archive.Transfer(whiter_, 0, design_.options.window);
    archive.Transfer(hinting_);
    if (hinting_) faultline::Transfer(archive, hint_, true, design_.plant);
  }

  const NoiseDesign& design_;
  const Index outputs_;
  VarianceCheck check_;
  AddedNoise added_;
  int64_t next_id_ = 1;
  std::vector<Finding> facts_;  // Per output.
  Finding hint_;
  bool hinting_ = false;
  int whiter_ = 0;
  int settling_ = 0;
  Vector recoveries_;

  // Of the last frame.
  bool systematic_ = false;
  double widening_ = 0;
  int64_t onset_ = 0;
  Vector scores_, untuned_;
};

std::unique_ptr<Detector> NoiseDesign::Start() const { return std::make_unique<Noise>(*this); }

}  // namespace

absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignNoise(const Plant& plant,
                                                                  const FilterDesign& filter,
                                                                  double false_alarm_rate,
                                                                  Warnings& /*warnings*/) {
  const NoiseOptions options = plant.detectors.noise.value_or(NoiseOptions());
  RETURN_IF_ERROR(CheckFrames(options.window, "detectors.noise.window", 10, kMaxWindow));
  RETURN_IF_ERROR(
      CheckFrames(options.estimation_window, "detectors.noise.estimation_window", 10, 1'000'000));
  RETURN_IF_ERROR(CheckPositive(options.threshold, "detectors.noise.threshold"));
  auto design = std::make_unique<NoiseDesign>(plant, filter, options);
  design->level = options.threshold.value_or(
      VarianceCheck::ThresholdFor(filter.model.outputs(), options.window, false_alarm_rate));
  return design;
}

}  // namespace faultline
