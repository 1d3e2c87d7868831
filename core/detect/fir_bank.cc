#include "core/detect/fir_bank.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_join.h"
#include "core/detect/fir_observer.h"
#include "core/detect/fir_window.h"
#include "core/detect/option_checks.h"
#include "core/math/distributions.h"
#include "core/math/in_place.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int kLongestWindow = 200;
constexpr int kMostWindowValues = 2000;  // In a window.
constexpr size_t kMostOutputsUnasked = 12;
constexpr int kMostChannelsUnasked = 20;
// Of the weights that give the residuals.
constexpr int64_t kMostWeights = int64_t{1} << 22;
// Scores are twice log likelihoods. Within this range of the best, a sensor can catch up. A fault
// need not be a step, so that alone never takes a sensor off the list.
constexpr double kRange = 60;
constexpr double kStepRange = 8;
// A sensor is left out once it has been this likely, unopposed, for this many frames.
constexpr double kSure = 0.99;
constexpr int kUnopposed = 5;
// Sensors cannot be told apart if leaving out one leaves this little of the other's bias.
constexpr double kAlike = 0.1;

struct FirBankDesign final : DetectorDesign {
  FirBankDesign(const Plant& of, const FilterDesign& healthy, int frames)
      : plant(of), filter(healthy), window(DesignFirWindow(healthy, of.model.states(), frames)) {}

  std::string name() const override { return "fir_bank"; }
  double threshold() const override { return level; }
  std::vector<std::string> signals() const override {
    std::vector<std::string> names;
    for (const char* prefix : {"fir_bank.residual.", "fir_bank.statistic."}) {
      for (const auto& [output, state] : window.tests)
        names.push_back(absl::StrCat(prefix, plant.outputs[output].name, ".", plant.states[state]));
    }
    return names;
  }
  std::unique_ptr<Detector> Start() const override;

  const Plant& plant;
  const FilterDesign& filter;
  FirWindow window;
  mutable Spares spares;
  std::vector<Candidate> sensors;  // Per output: its listed bias, if it has one.
  double level = 0;
};

class FirBank final : public Detector {
 public:
  explicit FirBank(const FirBankDesign& design)
      : design_(design),
        window_(design.window),
        frames_(static_cast<int>(window_.frames)),
        observer_(design.plant, design.filter, frames_),
        solver_(window_, design.spares),
        scores_(Matrix::Zero(window_.units.size(), 2)),
        merits_(scores_.rows()),
        variances_(window_.variances) {
    evidence_.threshold = design.level;
    evidence_.signals = Vector::Zero(2 * variances_.size());
    evidence_.findings.reserve(1);
    finding_.candidates.reserve(merits_.size());
  }

  void Step(const Observation& observation) override {
    if (variances_.size() == 0) return;
    observer_.Take(observation, left_out_);
    muted_ = std::max(muted_ - 1, 0);
    just_left_out_ = false;
    unopposed_ = std::exchange(held_, false) ? 0 : unopposed_;
    const bool solved = Test(observation);
    if (solved && (open_ || (evidence_.statistic > design_.level && muted_ == 0)))
      Judge(observation.frame.number);
    // A finding that can no longer be tested could never end.
    untested_ = open_ && !solved ? untested_ + static_cast<int>(observation.frame.delivered) : 0;
    if (untested_ > 2 * frames_) Close();
    if (left_out_ >= 0) Measure(observation);
    evidence_.findings.assign(open_ ? 1 : 0, &finding_);
  }

  void Dismiss(int64_t /*finding*/) override {
    Close();
    Concede(0);
  }
  void Hold(int64_t /*finding*/) override { held_ = true; }
  void Concede(int64_t /*age*/) override { muted_ = frames_; }

  void Tune(Tuning& tuning) const override {
    if (left_out_ < 0) return;
    tuning.left_out[left_out_] = true;
    if (!just_left_out_) return;
    const FirSolver::Reduced& reduced = solver_.without(left_out_);
    const double error = std::pow(reduced.size, 2) / design_.filter.model.noise_floor[left_out_];
    tuning.Widen(4 * (reduced.reduction + frames_ * error), onset_);
  }

 private:
  // Returns whether there was a window to test.
  bool Test(const Observation& observation) {
    auto residuals = evidence_.signals.head(variances_.size());
    auto statistics = evidence_.signals.tail(variances_.size());
    evidence_.signals.setZero();
    evidence_.statistic = 0;
    const std::vector<Index>& missing = observer_.missing();
    if (!observer_.full() || !observation.frame.delivered ||
        std::ssize(missing) > solver_.capacity())
      return false;
    solved_ = !missing.empty();
    if (solved_) {
      solver_.Solve(observer_.innovations(), missing, residuals, variances_);
      // What is left of a sensor that is missing altogether is rounding error.
      statistics = (variances_.array() > 1e-6 * window_.variances.array())
                       .select(residuals.array().square() / variances_.array(), 0);
    } else {
      AddProduct(window_.filters, observer_.innovations(), residuals);
      statistics = residuals.array().square() / window_.variances.array();
    }
    evidence_.statistic = statistics.maxCoeff();
    return true;
  }

  void Score() {
    // Each value is in so many windows.
    const double weight = open_ ? 2.0 / frames_ : 1;
    if (!open_) scores_.setZero();
    for (Index i = 0; i < scores_.rows(); ++i) {
      scores_(i, 0) -= weight * Excess(i);
      scores_(i, 1) += weight * solver_.without(i).support;
    }
    for (const auto& [column, range] : {std::pair{0, kRange}, {1, kStepRange}}) {
      const double best = scores_.col(column).maxCoeff();
      scores_.col(column) = (scores_.col(column).array() - best).max(-range);
    }
    merits_ = scores_.col(0) + scores_.col(1);
  }

  void Judge(int64_t frame) {
    if (!solved_) solver_.Solve(observer_.innovations(), {}, spare_, spare_);
    Score();
    Index leader = left_out_;
    if (leader < 0) merits_.maxCoeff(&leader);
    const FirSolver::Reduced& reduced = solver_.without(leader);
    const int patience = frames_ / 3 + 1;
    if (!std::exchange(open_, true)) {
      finding_.id += 1;
      finding_.claim = Finding::kEcho;
      onset_ = frame - reduced.age;
      disagreeing_ = Excess(leader) > 0 ? patience : 0;
      calm_ = unopposed_ = 0;
    }
    disagreeing_ = std::clamp(disagreeing_ + (Excess(leader) > 0 ? 1 : -1), 0, patience);

    const double strength = left_out_ < 0 ? evidence_.statistic : Strength(left_out_);
    calm_ = strength < design_.level / 2 ? calm_ + 1 : 0;
    if (calm_ >= (left_out_ < 0 ? patience : kUnopposed)) return Close();
    if (left_out_ >= 0) return;
    // On its way out, a fault keeps the size that it had.
    if (calm_ > 0 && !finding_.candidates.empty()) return;
    finding_.support = reduced.support;
    Describe(leader, 2 * disagreeing_ < patience);

    const bool sure = finding_.best().probability > kSure && finding_.best().channel >= 0 &&
                      Excess(leader) == 0 && reduced.reduction > 2 * design_.level + 2 * frames_;
    unopposed_ = sure ? std::min(unopposed_ + 1, kUnopposed) : 0;
    if (unopposed_ < kUnopposed) return;
    left_out_ = static_cast<int>(leader);
    just_left_out_ = true;
    finding_.claim = Finding::kFact;
    finding_.candidates.resize(1);
    finding_.candidates[0].probability = 1;
  }

  // The healthy filter no longer sees the sensor, so it tells its error with no lag of a window.
  void Measure(const Observation& observation) {
    Candidate& fault = finding_.candidates[0];
    const double error =
        observation.frame.readings[fault.channel] - observation.remainder.expected()[left_out_];
    const double sd = design_.filter.settled_innovation_sd[left_out_];
    if (fault.fault < 0 || just_left_out_ || !(std::abs(error) > 4 * sd)) return;
    fault.size += (error - fault.size) / 4;
    fault.size_sd = sd;
  }

  // By how much the window without a sensor disagrees with itself more than noise could.
  double Excess(Index output) const {
    const FirSolver::Reduced& reduced = solver_.without(output);
    const double rounding = 1e-6 * observer_.innovations().squaredNorm();
    return std::max(reduced.misfit - ChiSquareBound(reduced.freedom) - rounding, 0.0);
  }

  // How clearly a sensor disagrees with the others, in any way.
  double Strength(Index output) const {
    const FirSolver::Reduced& reduced = solver_.without(output);
    return std::max(reduced.support,
                    reduced.reduction - ChiSquareBound(frames_) + design_.level / 2);
  }

  void Describe(Index leader, bool agreeing) {
    std::vector<Candidate>& candidates = finding_.candidates;
    candidates.clear();
    if (!agreeing) return candidates.push_back({.onset = onset_});
    for (Index i = 0; i < merits_.size(); ++i) {
      const double odds = std::exp((merits_[i] - merits_[leader]) / 2);
      if (odds * kListedOdds < 1) continue;
      Candidate& candidate = candidates.emplace_back(design_.sensors[i]);
      candidate.onset = onset_;
      candidate.probability = odds;
      if (candidate.fault < 0) continue;
      candidate.size = solver_.without(i).size;
      candidate.size_sd = solver_.without(i).size_sd;
    }
    Rank(candidates);
  }

  void Close() {
    open_ = false;
    left_out_ = -1;
  }

  void TransferState(Archive& archive) override {
    archive.Section("fir bank", 1);
    observer_.Transfer(archive);
    archive.Transfer(muted_, 0, frames_);
    archive.Transfer(open_);
    archive.Transfer(held_);
    faultline::Transfer(archive, finding_, open_, design_.plant);
    if (!open_) return;
    archive.Transfer(left_out_, -1, static_cast<int>(merits_.size()) - 1);
    finding_.claim = left_out_ < 0 ? Finding::kEcho : Finding::kFact;
    archive.Transfer(onset_);
    archive.Transfer(scores_);
    for (int* count : {&disagreeing_, &calm_, &unopposed_, &untested_})
      archive.Transfer(*count, 0, 2 * kLongestWindow);
  }

  const FirBankDesign& design_;
  const FirWindow& window_;
  const int frames_;
  FirObserver observer_;
  FirSolver solver_;
  int muted_ = 0;  // Frames until what another alarm accounts for has left the window.

  bool open_ = false;
  bool held_ = false;
  Finding finding_;
  int64_t onset_ = 0;
  // Per output, less the best: for agreeing without it, and for a step on it.
  Matrix scores_;
  int disagreeing_ = 0, calm_ = 0, unopposed_ = 0, untested_ = 0;  // Frames.
  int left_out_ = -1;

  bool solved_ = false;
  bool just_left_out_ = false;
  Vector merits_, variances_, spare_;
};

std::unique_ptr<Detector> FirBankDesign::Start() const { return std::make_unique<FirBank>(*this); }

void WarnOfLikeSensors(const Plant& plant, const FirWindow& window, Warnings& warnings) {
  for (Index i = 0; i < window.units.size(); ++i) {
    std::vector<std::string> alike;
    for (Index other = 0; other < window.units.size(); ++other) {
      if (other != i && ShareLeft(window, i, other) < kAlike)
        alike.push_back(plant.outputs[other].name);
    }
    if (alike.empty()) continue;
    warnings.push_back(
        {Element("outputs", i),
         absl::StrCat("fir_bank cannot tell a lasting fault of \"", plant.outputs[i].name,
                      "\" from one of \"", absl::StrJoin(alike, "\" or \""),
                      "\", as the window agrees with itself without either. A further "
                      "sensor, or a longer window, would help")});
  }
}

void WarnOfUnseenStates(const Plant& plant, const FirWindow& window, Warnings& warnings) {
  for (Index i = 0; i < window.units.size(); ++i) {
    std::vector<std::string> unseen;
    for (Index state = 0; state < window.H.rows(); ++state) {
      if (window.projections[i](state, state) < 0.99) unseen.push_back(plant.states[state]);
    }
    if (unseen.empty()) continue;
    warnings.push_back(
        {Element("outputs", i),
         absl::StrCat("without \"", plant.outputs[i].name, "\" the other sensors cannot estimate ",
                      absl::StrJoin(unseen, ", "),
                      ", so fir_bank tests only the rest, and may miss a slow fault of "
                      "that sensor")});
  }
}

}  // namespace

bool FirBankSuits(const Plant& plant) {
  return plant.outputs.size() >= 2 && plant.outputs.size() <= kMostOutputsUnasked &&
         plant.channels() <= kMostChannelsUnasked &&
         plant.model.states() <= FirBankOptions().window && !plant.model.C.isZero(0);
}

absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignFirBank(const Plant& plant,
                                                                    const FilterDesign& filter,
                                                                    double false_alarm_rate,
                                                                    Warnings& warnings) {
  const FirBankOptions options = plant.detectors.fir_bank.value_or(FirBankOptions());
  const int outputs = static_cast<int>(plant.outputs.size());
  RETURN_IF_ERROR(CheckFrames(options.window, "detectors.fir_bank.window", 2,
                              std::min(kLongestWindow, kMostWindowValues / plant.channels())));
  const int64_t states = plant.model.states();
  if (const int64_t weights = outputs * states * (int64_t{outputs} * options.window + states);
      weights > kMostWeights) {
    return FieldError("detectors.fir_bank", "needs ", weights, " weights for ",
                      Count(outputs, "output"), ", ", Count(states, "state"), " and a window of ",
                      options.window, ", but the limit is ", kMostWeights,
                      ". Shorten the window, or do without it");
  }
  RETURN_IF_ERROR(CheckPositive(options.threshold, "detectors.fir_bank.threshold"));
  auto design = std::make_unique<FirBankDesign>(plant, filter, options.window);
  for (int i = 0; i < outputs; ++i)
    design->sensors.push_back({.channel = plant.ChannelOfOutput(i)});
  for (int i = static_cast<int>(plant.faults.size()) - 1; i >= 0; --i) {
    if (plant.faults[i].kind == FaultKind::kBias && plant.faults[i].sensor)
      design->sensors[*plant.faults[i].sensor] = ListedFault(plant, i, 0);
  }

  // A false finding lasts for less than a window for each frame that a test spends above the level.
  const double tests = std::max(static_cast<double>(design->window.tests.size()), 1.0);
  design->level = options.threshold.value_or(
      std::pow(NormalTailQuantile(false_alarm_rate / (2 * tests * options.window)), 2));
  // Where it runs unasked, the others may well do what it cannot.
  if (!plant.detectors.fir_bank) return design;
  if (design->window.tests.empty()) {
    warnings.push_back(
        {"detectors.fir_bank",
         "has nothing to compare, since no state is seen by two sensors within the window"});
    return design;
  }
  WarnOfLikeSensors(plant, design->window, warnings);
  WarnOfUnseenStates(plant, design->window, warnings);
  return design;
}

}  // namespace faultline
