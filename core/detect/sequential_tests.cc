#include "core/detect/sequential_tests.h"

#include <algorithm>
#include <cmath>

#include "core/detect/option_checks.h"
#include "core/detect/recent_frames.h"
#include "core/detect/set_findings.h"
#include "core/detect/test_bank.h"
#include "core/math/distributions.h"
#include "core/math/in_place.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int kMostValues = 1500;  // In a window: of the channels, and of the faults.
constexpr int kMostMinimal = 5000;
// The rest of the candidates are examined in turn, so that memory stays bounded.
constexpr int kMostWatched = 64;
constexpr int kMostRunning = 256;
// Candidates per frame: new ones, and in each round, those that no running test watches.
constexpr int kExaminedAtOnce = 16;
constexpr int kRevisitedAtOnce = 4;
// A new test is tried on the windows that ended in the last two windows' time, or in so many
// frames.
constexpr int kLeastReplayed = 40;
// In windows: the longest wait before a search that left no candidate is made again. The first is
// one window, and each later one twice the last.
constexpr int kLongestWait = 8;

struct TestsDesign final : DetectorDesign {
  TestsDesign(const Plant& of, const FilterModel& model)
      : plant(of), healthy(model), options(of.detectors.tests.value_or(TestsOptions())) {}

  std::string name() const override { return "tests"; }
  double threshold() const override { return level; }
  std::vector<std::string> signals() const override {
    return {"tests.running", "tests.evaluated", "tests.candidates"};
  }
  std::unique_ptr<Detector> Start() const override;

  const Plant& plant;
  const FilterModel& healthy;
  const TestsOptions options;
  TestSpace space;
  double level = 0;
};

class SequentialTests final : public Detector {
 public:
  explicit SequentialTests(const TestsDesign& design)
      : space_(design.space),
        frames_(static_cast<int>(space_.frames)),
        stride_((frames_ + 3) / 4),
        replayed_(std::max(2 * frames_, kLeastReplayed)),
        level_(design.level),
        recent_(design.healthy, frames_, replayed_),
        maker_(space_, space_.parity.rows()),
        bank_(space_, design.options.max_faults, design.options.share, kMostWatched, kMostRunning),
        candidates_(space_, design.options.max_faults, level_),
        findings_(design.plant, space_, design.options.max_faults),
        window_(space_.parity.cols()),
        residuals_(space_.parity.rows()) {
    evidence_.threshold = level_;
    evidence_.signals = Vector::Zero(3);
    evidence_.findings.reserve(design.options.max_faults + 1);
    missing_.reserve(window_.size());
  }

  void Step(const Observation& observation) override {
    frame_ = observation.frame.number;
    if (recent_.Take(observation)) Restart();
    evidence_.statistic = 0;
    evaluated_ = 0;
    changed_ = false;
    if (observation.frame.delivered && recent_.filled()) Test();
    evidence_.statistic = std::max(evidence_.statistic, strength_);
    evidence_.signals << static_cast<double>(bank_.tests().size()), evaluated_,
        static_cast<double>(candidates_.healthy() ? 0 : candidates_.all().size());
    findings_.List(evidence_.findings);
  }

  void Dismiss(int64_t finding) override { findings_.Mute(finding); }

 private:
  void Test() {
    const bool complete = !recent_.Window(0).hasNaN();
    const bool round = frame_ % stride_ == 0;
    if (complete) RunTests(bank_.tests(), 0);
    const bool pending = Next() != nullptr;
    if (candidates_.healthy() && !pending && (complete || !round)) return;
    if (!(changed_ || pending || round) || !Prepare()) return;
    if (changed_) Rank();
    if (round) Revisit(complete);
    for (int i = 0; i < kExaminedAtOnce && Next() != nullptr; ++i) Examine(Next()->faults);
    if (changed_ || pending) bank_.Prune();
    Rank();
    Conclude(round);
  }

  void Restart() {
    candidates_.Reset();
    bank_.Release(~FaultSet{0});
    bank_.Prune();
    since_ = frame_;
    calm_ = 0;
  }

  // Takes a test's value, and returns whether it alarms.
  bool Alarms(double value) {
    if (std::isnan(value)) return false;
    ++evaluated_;
    evidence_.statistic = std::max(evidence_.statistic, value * value);
    return value * value > level_;
  }

  void Refute(FaultSet blind) {
    candidates_.Refute(blind);
    bank_.Release(blind);
    changed_ = true;
  }

  bool RunTests(absl::Span<const TestBank::Test> tests, Index age) {
    bool any = false;
    for (const TestBank::Test& test : tests) {
      if (!Alarms(test.weights.dot(recent_.Window(age)))) continue;
      Refute(test.blind);
      any = true;
    }
    return any;
  }

  // Works out all the window's residuals. Returns false if too much is missing to leave any.
  bool Prepare() {
    window_ = recent_.Window(0);
    missing_.clear();
    for (Index i = 0; i < window_.size(); ++i) {
      if (std::isnan(window_[i])) missing_.push_back(i);
    }
    if (std::ssize(missing_) == window_.size()) return false;
    for (const Index i : missing_) window_[i] = 0;
    maker_.Ignore(missing_);
    if (maker_.ignored().cols() == residuals_.size()) return false;
    residuals_.setZero();
    AddProduct(space_.parity, window_, residuals_);
    return true;
  }

  void Rank() {
    candidates_.Rank(residuals_, maker_, findings_.NamedSince(frame_ - frames_ + 1),
                     findings_.named());
  }

  // The smallest candidate that has not been examined, or null.
  const MinimalCandidate* Next() const {
    const MinimalCandidate* next = nullptr;
    for (const MinimalCandidate& candidate : candidates_.all()) {
      if (!candidate.examined && (next == nullptr || candidate.count() < next->count()))
        next = &candidate;
    }
    return next;
  }

  // Most candidates are refuted by their best tests on this window, so those are tried before any
  // is kept. They are blind to the missing values as well.
  void Examine(FaultSet faults) {
    maker_.Decouple(faults);
    bool refuted = false;
    ForEach(maker_.shown(), [&](Index fault) {
      if (refuted || !Alarms(maker_.Test(fault).dot(residuals_))) return;
      Refute(maker_.BlindTo(fault));
      refuted = true;
    });
    if (refuted) return;
    for (MinimalCandidate& candidate : candidates_.all())
      candidate.examined = candidate.examined || candidate.faults == faults;
    if (bank_.Watches(faults)) return;
    const absl::Span<const TestBank::Test> added = bank_.Watch(faults);
    const int64_t oldest = std::min<int64_t>(replayed_ - 1, frame_ - since_);
    for (Index age = 0; age <= oldest && !RunTests(added, age); ++age) continue;
  }

  // No running test can use a window with missing values. The best candidate always has its turn.
  void Revisit(bool complete) {
    int left = kRevisitedAtOnce;
    for (int64_t i = 0; i <= std::ssize(candidates_.all()) && left > 0; ++i) {
      const absl::Span<const MinimalCandidate> all = candidates_.all();
      if (all.empty()) return;
      const size_t index = i == 0 ? 0 : ++turn_ % all.size();
      if (!all[index].examined || (i > 0 && index == 0) ||
          (complete && bank_.Watches(all[index].faults)))
        continue;
      Examine(all[index].faults);
      --left;
    }
  }

  void ConcludeNothing(bool round) {
    strength_ = std::max(strength_, evidence_.statistic);
    findings_.NameNothing(strength_, frame_);
    calm_ += round ? stride_ : 0;
    if (calm_ <= frames_ * (candidates_.Fits(0) ? 1 : wait_)) return;
    wait_ = std::min(2 * wait_, kLongestWait);
    Restart();
  }

  void Conclude(bool round) {
    const absl::Span<const MinimalCandidate> ranked = candidates_.all();
    if (ranked.empty() && changed_) calm_ = 0;
    if (ranked.empty()) return ConcludeNothing(round);
    const MinimalCandidate& best = ranked[0];
    if (!best.examined) return;
    wait_ = 1;
    // A fault that missing values hide has not faded.
    const double faint = level_ / 6;
    bool faded = false;
    bool hidden = false;
    int i = 0;
    ForEach(best.faults, [&](Index fault) {
      const double sd = best.size_sds[i];
      if (std::pow(best.sizes[i++] / sd, 2) >= faint) return;
      const bool hides = !missing_.empty() && Holds(findings_.named(), Only(fault)) &&
                         std::pow(findings_.size(fault) / sd, 2) < faint / 2;
      hidden = hidden || hides;
      faded = faded || !hides;
    });
    const bool fits = candidates_.Fits(best.support);
    // On its way out, a fault keeps the size that it had.
    const bool leaving = best.faults == findings_.named() &&
                         (faded || hidden || (!fits && best.support < strength_));
    strength_ = best.support;
    if (!leaving || (changed_ && !faded && !hidden)) findings_.Name(ranked, frame_);
    // One that is no step may only be passing through zero.
    calm_ = !faded ? 0 : calm_ + (round ? stride_ : 0) * (fits ? 4 : 1);
    if (calm_ >= 2 * frames_) Restart();
  }

  void TransferState(Archive& archive) override {
    archive.Section("tests", 1);
    recent_.Transfer(archive);
    bank_.Transfer(archive);
    candidates_.Transfer(archive);
    findings_.Transfer(archive);
    archive.Transfer(since_);
    archive.Transfer(turn_);
    archive.Transfer(strength_);
    archive.Transfer(calm_, 0, (kLongestWait + 8) * frames_);
    archive.Transfer(wait_, 1, kLongestWait);
  }

  const TestSpace& space_;
  const int frames_;
  const int stride_;  // Frames from one round to the next.
  const int replayed_;
  const double level_;
  RecentFrames recent_;
  TestMaker maker_;
  TestBank bank_;
  MinimalCandidates candidates_;
  SetFindings findings_;
  int64_t since_ = 0;  // The last frame of the first window that counts.
  int64_t turn_ = 0;
  double strength_ = 0;  // The best candidate's support.
  int calm_ = 0;         // Counts towards the next restart.
  int wait_ = 1;

  int64_t frame_ = 0;
  bool changed_ = false;
  double evaluated_ = 0;
  Vector window_, residuals_;
  std::vector<Index> missing_;
};

std::unique_ptr<Detector> TestsDesign::Start() const {
  return std::make_unique<SequentialTests>(*this);
}

absl::Status CheckOptions(const TestsOptions& options, int faults) {
  if (faults < 1 || faults > kMostTestedFaults) {
    return FieldError("detectors.tests", "needs 1 to ", kMostTestedFaults,
                      " additive faults, but the plant has ", faults);
  }
  int most = kMostFaultsTogether;
  while (MostMinimalCandidates(faults, most) > kMostMinimal) --most;
  if (options.max_faults < 1 || options.max_faults > most) {
    return FieldError("detectors.tests.max_faults", "is ", options.max_faults, ", but with ",
                      Count(faults, "additive fault"), " must be from 1 to ", most);
  }
  if (!(options.share > 0 && options.share <= 1))
    return FieldError("detectors.tests.share", "is ", options.share,
                      ", but must be above 0 and up to 1");
  return CheckPositive(options.threshold, "detectors.tests.threshold");
}

void WarnOfUnseenFaults(const Plant& plant, const TestSpace& space, Warnings& warnings) {
  TestMaker maker(space, 0);
  maker.Decouple(0);
  for (Index i = 0; i < space.count(); ++i) {
    if (Holds(maker.shown(), Only(i))) continue;
    const Fault& fault = plant.faults[space.faults[i]];
    warnings.push_back(
        {fault.field,
         absl::StrCat("no test over ", Count(space.frames, "frame"), " shows a constant \"",
                      fault.name, "\". A longer window, or a further sensor, may help")});
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignTests(const Plant& plant,
                                                                  const FilterDesign& filter,
                                                                  double false_alarm_rate,
                                                                  Warnings& warnings) {
  auto design = std::make_unique<TestsDesign>(plant, filter.model);
  const int faults =
      static_cast<int>(std::count_if(plant.faults.begin(), plant.faults.end(), TestsLookFor));
  RETURN_IF_ERROR(CheckOptions(design->options, faults));
  const int longest = kMostValues / std::max(faults, plant.channels());
  const int usual = std::max(20, 2 * static_cast<int>(plant.model.states() + 1));
  const int frames = design->options.window.value_or(std::min({usual, longest, 200}));
  RETURN_IF_ERROR(CheckFrames(frames, "detectors.tests.window", 1, std::min(longest, 200)));
  ASSIGN_OR_RETURN(design->space, DesignTestSpace(plant, frames));
  WarnOfUnseenFaults(plant, design->space, warnings);
  // A false finding lasts for about a window, or longer if that is short and the noise coloured. It
  // has at most one test for each fault to begin it.
  design->level = design->options.threshold.value_or(std::pow(
      NormalTailQuantile(false_alarm_rate / (2.0 * faults * std::max(frames + 2, 22))), 2));
  return design;
}

}  // namespace faultline
