#include "core/detect/health.h"

#include <algorithm>
#include <cmath>

#include "core/detect/drift_check.h"
#include "core/detect/option_checks.h"
#include "core/detect/stuck_check.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// A channel may be without a value for this many of its samples.
constexpr int64_t kMissedSamples = 4;
// A missing input is taken to be noise of this many times the range that it has shown, as its error
// lasts where noise would average out. By then it may have led the filter this far astray.
constexpr double kRanges = 3;
constexpr double kAstray = 1e6;
// In frames: how long other findings wait for an input to be found missing, and after its return.
constexpr int64_t kLongestMissingWait = 60;
constexpr int kLongestDoubt = 15;

struct HealthDesign final : DetectorDesign {
  HealthDesign(const Plant& of, const FilterDesign& healthy, const HealthOptions& chosen)
      : plant(of),
        filter(healthy),
        options(chosen),
        drifts(
            chosen.drift > 0
                ? FindDriftDirections(of, healthy)
                : DriftDirections{.faults = {}, .directions = Matrix(0, healthy.model.outputs())}),
        resting(of.outputs.size()) {}

  std::string name() const override { return "health"; }
  double threshold() const override { return level; }
  std::optional<double> spike_level() const override { return options.spike; }
  std::unique_ptr<Detector> Start() const override;

  const Plant& plant;
  const FilterDesign& filter;
  HealthOptions options;
  DriftDirections drifts;
  std::vector<bool> resting;  // Per output.
  double level = 0;
};

// A finding with one candidate.
struct Fact : Finding {
  Fact(FaultKind kind, int channel)
      : Finding{.claim = kFact, .candidates = {{kind, -1, channel}}} {}

  bool open = false;
  bool fresh = false;  // It opened on the last frame.
};

class Health final : public Detector {
 public:
  explicit Health(const HealthDesign& design)
      : design_(design),
        plant_(design.plant),
        absences_(plant_.channels()),
        absent_since_(absences_.size()),
        inputs_(plant_.inputs.size()),
        drift_(plant_, design.drifts, design.options.drift, design.level) {
    for (int channel = 0; channel < plant_.channels(); ++channel)
      missing_.emplace_back(FaultKind::kMissing, channel);
    for (Index i = 0; i < std::ssize(plant_.outputs); ++i) {
      sensors_.push_back(
          {.check = {plant_.outputs[i], std::sqrt(design.filter.model.noise_floor[i]),
                     design.filter.settled_innovation_sd[i], design.level},
           .fact = {FaultKind::kStuck, plant_.ChannelOfOutput(i)}});
    }
    evidence_.threshold = design.level;
    evidence_.findings.reserve(missing_.size() + sensors_.size() + 1);
  }

  void Step(const Observation& observation) override {
    const HealthyFilter& filter = observation.filter;
    frame_ = observation.frame.number;
    evidence_.findings.clear();
    if (filter.measured() > 0 && !filter.searching())
      drift_.Take(observation.frame.number, observation.remainder.whitened(), next_id_);
    evidence_.statistic = drift_.statistic();
    for (Index i = 0; i < std::ssize(sensors_); ++i) {
      // Values that come rounded more coarsely than they were learned repeat for that reason.
      const bool coarsened = plant_.detectors.calibrated &&
                             observation.filter.added_noise()[i] > 0 && !sensors_[i].fact.open;
      sensors_[i].suspect = false;
      if (!design_.resting[i] && !coarsened) CheckStuck(i, observation);
    }
    for (int channel = 0; channel < plant_.channels(); ++channel)
      CheckMissing(channel, observation.frame);
    for (int i = 0; i < std::ssize(inputs_); ++i) WatchInput(i, observation.frame);
    if (drift_.finding() != nullptr) evidence_.findings.push_back(drift_.finding());
  }

  void Dismiss(int64_t finding) override {
    if (drift_.finding() != nullptr && drift_.finding()->id == finding) drift_.Reset();
    Hold(finding);
  }

  void Hold(int64_t finding) override {
    for (Sensor& sensor : sensors_) sensor.held = sensor.held || sensor.fact.id == finding;
  }

  void Concede(int64_t /*age*/) override {
    if (drift_.finding() == nullptr) drift_.Reset();
  }

  // One value cannot show whether it will be repeated.
  bool Contests(int64_t age, double /*support*/) const override {
    const auto may_be_stuck = [&](const Sensor& sensor) {
      return sensor.suspect && sensor.check.onset() <= frame_ - age + 1;
    };
    return age == 0 || std::any_of(sensors_.begin(), sensors_.end(), may_be_stuck) ||
           std::any_of(inputs_.begin(), inputs_.end(),
                       [](const Input& input) { return input.doubt > 1; });
  }

  void Tune(Tuning& tuning) const override {
    for (Index i = 0; i < std::ssize(sensors_); ++i) {
      const Sensor& sensor = sensors_[i];
      if (!sensor.fact.open || sensor.held) continue;
      tuning.left_out[i] = true;
      if (sensor.taken) tuning.Widen(1 + sensor.check.Error(), sensor.check.onset());
    }
    for (Index i = 0; i < std::ssize(inputs_); ++i) {
      if (!missing_[i].open) continue;
      tuning.input_sd[i] = kRanges * std::max(inputs_[i].highest - inputs_[i].lowest, 0.0);
      if (missing_[i].fresh) tuning.Widen(kAstray, missing_[i].best().onset);
    }
  }

 private:
  struct Input {
    double lowest = kInfinity, highest = -kInfinity;
    // Rises while it is held and not yet missing, and falls again. Until then it looks like a
    // fault.
    int doubt = 0;
  };
  struct Sensor {
    StuckCheck check;
    Fact fact;
    // Of the last frame.
    bool suspect = false;
    bool held = false;
    bool taken = false;  // The filter took its value.
  };

  void Report(Fact& fact, bool open, int64_t onset) {
    fact.fresh = open && !fact.open;
    if (fact.fresh) {
      fact.id = next_id_++;
      fact.candidates[0].onset = onset;
    }
    fact.open = open;
    if (open) evidence_.findings.push_back(&fact);
  }

  // Of the innovation of a sensor that may have been left out for long.
  double DeviationOf(Index output, const HealthyFilter& filter) const {
    const auto root = filter.root().lazyProduct(filter.model().C.row(output).transpose());
    return std::hypot(root.norm(), design_.filter.settled_innovation_sd[output]);
  }

  void CheckStuck(Index output, const Observation& observation) {
    Sensor& sensor = sensors_[output];
    const double value = observation.frame.readings[plant_.ChannelOfOutput(output)];
    const HealthyFilter& filter = observation.filter;
    if (!std::isnan(value)) {
      const bool known = !filter.searching() && !filter.restarted();
      const Vector& expected = observation.remainder.expected();
      sensor.check.Take(observation.frame.number, value, known ? expected[output] : std::nan(""),
                        sensor.check.stuck() ? DeviationOf(output, filter) : 0);
    }
    sensor.suspect = !std::isnan(value) && sensor.check.suspect();
    sensor.held = false;
    sensor.taken = !std::isnan(observation.frame.outputs[output]) ||
                   (sensor.check.stuck() && !sensor.fact.open);
    if (sensor.check.stuck() && (!sensor.fact.open))
      sensor.fact.candidates[0].size = sensor.check.value() + plant_.outputs[output].offset;
    evidence_.statistic = std::max(evidence_.statistic, sensor.check.statistic());
    Report(sensor.fact, sensor.check.stuck(), sensor.check.onset());
  }

  // A gap says nothing of any one channel.
  void CheckMissing(int channel, const FrameData& frame) {
    Streak& absence = absences_[channel];
    if (frame.delivered) std::isnan(frame.readings[channel]) ? absence.Continue() : absence.End();
    if (frame.delivered && absence.length() == 1) absent_since_[channel] = frame.number;
    // A channel that drops values at random has geometric runs, and keeps the false-alarm rate.
    const bool missing =
        absence.length() >= design_.options.missing_after &&
        absence.length() >= kMissedSamples * plant_.ChannelAt(channel).hold &&
        static_cast<double>(absence.length()) >= design_.level / 2 * absence.usual_length();
    Report(missing_[channel], missing, absent_since_[channel]);
  }

  void WatchInput(int channel, const FrameData& frame) {
    Input& input = inputs_[channel];
    const double value = frame.readings[channel];
    input.lowest = std::fmin(input.lowest, value);
    input.highest = std::fmax(input.highest, value);
    if (!frame.delivered) return;
    const bool unusual = std::isnan(value) && input.highest > input.lowest &&
                         absences_[channel].usual_length() < 1 && plant_.inputs[channel].hold == 1;
    const bool waiting = unusual && absences_[channel].length() < kLongestMissingWait;
    input.doubt =
        missing_[channel].open ? 0 : std::clamp(input.doubt + (waiting ? 1 : -1), 0, kLongestDoubt);
  }

  void TransferFact(Archive& archive, Fact& fact) {
    archive.Transfer(fact.open);
    if (fact.open) faultline::Transfer(archive, fact, true, plant_);
  }

  void TransferState(Archive& archive) override {
    archive.Section("health", 1);
    archive.Transfer(next_id_);
    for (Sensor& sensor : sensors_) {
      sensor.check.Transfer(archive);
      TransferFact(archive, sensor.fact);
    }
    for (Streak& absence : absences_) absence.Transfer(archive);
    for (int64_t& frame : absent_since_) archive.Transfer(frame);
    for (Fact& fact : missing_) TransferFact(archive, fact);
    for (Input& input : inputs_) {
      archive.Transfer(input.lowest);
      archive.Transfer(input.highest);
      archive.Transfer(input.doubt, 0, kLongestDoubt);
    }
    drift_.Transfer(archive);
  }

  const HealthDesign& design_;
  const Plant& plant_;
  int64_t next_id_ = 1;
  int64_t frame_ = 0;
  std::vector<Sensor> sensors_;
  std::vector<Streak> absences_;  // Per channel.
  std::vector<int64_t> absent_since_;
  std::vector<Input> inputs_;
  std::vector<Fact> missing_;
  DriftCheck drift_;
};

std::unique_ptr<Detector> HealthDesign::Start() const { return std::make_unique<Health>(*this); }

}  // namespace

absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignHealth(const Plant& plant,
                                                                   const FilterDesign& filter,
                                                                   double false_alarm_rate,
                                                                   Warnings& /*warnings*/) {
  const HealthOptions options = plant.detectors.health.value_or(HealthOptions());
  RETURN_IF_ERROR(
      CheckFrames(options.missing_after, "detectors.health.missing_after", 1, INT32_MAX));
  RETURN_IF_ERROR(CheckPositive(options.spike, "detectors.health.spike"));
  if (options.drift != 0) RETURN_IF_ERROR(CheckPositive(options.drift, "detectors.health.drift"));
  RETURN_IF_ERROR(CheckPositive(options.threshold, "detectors.health.threshold"));
  if (options.drift > 4) {
    return FieldError("detectors.health.drift", "is ", options.drift,
                      ", but must be at most 4 deviations. Any larger offset is found too");
  }
  auto design = std::make_unique<HealthDesign>(plant, filter, options);
  for (size_t i = 0; i < options.resting.size(); ++i) {
    ASSIGN_OR_RETURN(const int output, FindName(NamesOf(plant.outputs), options.resting[i],
                                                Element("detectors.health.resting", i), "output"));
    design->resting[output] = true;
  }
  const Index tests = design->drifts.directions.rows() + plant.channels();
  design->level = options.threshold.value_or(DriftCheck::ThresholdFor(tests, false_alarm_rate));
  return design;
}

}  // namespace faultline
