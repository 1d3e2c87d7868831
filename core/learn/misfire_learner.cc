#include "core/learn/misfire_learner.h"

#include <algorithm>
#include <cmath>
#include <complex>

#include "absl/strings/str_format.h"
#include "core/detect/misfire.h"
#include "core/learn/digits.h"
#include "core/learn/loss_fit.h"
#include "core/learn/region_split.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Cycles in a row that are held out together.
constexpr int kFoldCycles = 10;
// The share of a wheel's expected variance that the weights allow to go uncompensated.
constexpr double kUncompensated = 0.01;
// Shares of held-out misfires that are missed, and of healthy combustions that are blamed.
constexpr double kManyMissed = 0.02, kManyFalse = 0.002, kHopelesslyMissed = 0.5;
constexpr double kFewestDegreesLeft = 85;

template <typename... Parts>
absl::Status CannotLearn(const Parts&... parts) {
  return absl::FailedPreconditionError(absl::StrCat(parts...));
}

// Those in which every combustion can be seen. Where no misfire is labelled, as in the overrun,
// nothing may burn at all, so only the speeds and loads at which some are count.
PlacedCycles PlaceCycles(const EngineModel& engine, const std::vector<LabelledCycle>& cycles) {
  PlacedCycles placed;
  OperatingRange labelled{kInfinity, 0, kInfinity, 0};
  for (const LabelledCycle& cycle : cycles) {
    PlacedCycle place{&cycle, 0, 0};
    int seen = 0;
    for (Combustion one;
         seen < engine.cylinders() && ObserveCombustion(engine, cycle.cycle, seen, one); ++seen) {
      place.speed += one.speed / engine.cylinders();
      place.load += one.load / engine.cylinders();
    }
    if (seen < engine.cylinders()) continue;
    placed.push_back(place);
    if (cycle.misfires != 0) labelled.Include(place.speed, place.load);
  }
  if (labelled.most_speed > 0) {
    std::erase_if(placed, [&](const PlacedCycle& place) {
      return labelled.Distance(place.speed, place.load) > 0;
    });
  }
  return placed;
}

absl::Status CheckEnoughCycles(const EngineModel& engine, const LabelledCycles& cycles,
                               const PlacedCycles& usable) {
  const std::vector<LabelledCycle>& kept = cycles.kept();
  if (std::none_of(kept.begin(), kept.end(), [](const auto& one) { return one.misfires != 0; })) {
    return CannotLearn("no misfire is labelled in the logs' ", Count(cycles.frames(), "cycle"),
                       ". The weights are learned from misfires on every cylinder, as well as "
                       "from healthy combustions");
  }
  if (usable.empty() && kept.size() > 1) {
    return CannotLearn("none of the logs' ", Count(cycles.frames(), "cycle"),
                       " can be used. Each needs a positive load, and periods that fit the wheel: "
                       "check engine.teeth, missing_teeth and period_unit");
  }
  const std::vector<int> misfires = CountMisfires(usable, engine.cylinders());
  for (int cylinder = 0; cylinder < engine.cylinders(); ++cylinder) {
    if (misfires[cylinder] < kFewestRegionMisfires) {
      return CannotLearn("cylinder ", cylinder + 1, " has ", Count(misfires[cylinder], "misfire"),
                         " in the ", Count(std::ssize(usable), "cycle"),
                         " that can be used, but each cylinder needs at least ",
                         kFewestRegionMisfires, ", and as many again for each further region");
    }
    if (const int64_t healthy = std::ssize(usable) - misfires[cylinder];
        healthy < kFewestRegionCycles / 2) {
      return CannotLearn("cylinder ", cylinder + 1, " has ", Count(healthy, "healthy combustion"),
                         " in the ", Count(std::ssize(usable), "cycle"),
                         " that can be used, but each cylinder needs at least ",
                         kFewestRegionCycles / 2);
    }
  }
  return absl::OkStatus();
}

// The part of the healthy energy that comes back each turn, at harmonics where the cylinders cancel
// one another. It stands out most at high speed and low load.
WheelErrors EstimateWheel(const EngineModel& engine, const PlacedCycles& cycles) {
  WheelErrors pattern = WheelErrors::Zero();
  double total = 0;
  for (const PlacedCycle& placed : cycles) {
    const auto energies = placed.cycle->cycle.energies.tail<kKnotsPerCycle + 1>();
    if (!placed.cycle->calm || !energies.allFinite()) continue;
    const double weight = std::pow(placed.speed * placed.speed / placed.load, 2);
    for (int knot = 1; knot <= kKnotsPerCycle; ++knot) {
      const double trend =
          std::lerp(energies[0], energies[kKnotsPerCycle], knot / double{kKnotsPerCycle});
      pattern[(knot - 1) % kKnotsPerTurn] += weight * std::log(energies[knot] / trend);
    }
    total += 2 * weight;
  }
  WheelErrors errors = WheelErrors::Zero();
  for (int harmonic = 1; total > 0 && 2 * harmonic < kKnotsPerTurn; ++harmonic) {
    std::complex<double> firing, amplitude;
    for (const double centre : engine.top_dead_centres)
      firing += std::polar(1.0, harmonic * centre);
    if (std::abs(firing) > 1e-3) continue;
    const auto phase = [&](int knot) { return std::polar(1.0, harmonic * knot * kKnotAngle); };
    for (int knot = 0; knot < kKnotsPerTurn; ++knot)
      amplitude += pattern[knot] / total / phase(knot);
    for (int knot = 0; knot < kKnotsPerTurn; ++knot)
      errors[knot] += 2 * (amplitude * phase(knot)).real() / kKnotsPerTurn;
  }
  return errors;
}

// The mean over the samples from its top dead centre to the next cylinder's.
TorqueSamples PlainMean(const EngineModel& engine, int cylinder, int first_knot) {
  const double from = engine.top_dead_centres[cylinder];
  double to = from + kTurn / 2;
  for (const double centre : engine.top_dead_centres)
    to = std::min(to, centre > from ? centre : centre + kCycle);
  TorqueSamples weights;
  for (int i = 0; i < kTorqueSamples; ++i) {
    const double start = (first_knot + i - kKnotsPerCycle) * kKnotAngle;
    weights[i] = std::max(0.0, std::min(start + kKnotAngle, to) - std::max(start, from));
  }
  return weights;
}

class RegionLearner {
 public:
  RegionLearner(const MisfireDesign& design, const WheelErrors& wheel)
      : design_(design), engine_(*design.engine), undo_((-wheel).array().exp().replicate<4, 1>()) {}

  void Learn(const PlacedCycles& cycles, LearnedMisfire& learned) const {
    RegionScores scores{{kInfinity, 0, kInfinity, 0}, {}, kInfinity, kInfinity};
    for (const PlacedCycle& placed : cycles) scores.range.Include(placed.speed, placed.load);
    OperatingRange& range = scores.range;
    for (double* end : {&range.least_speed, &range.most_speed, &range.least_load, &range.most_load})
      *end = ToDigits(*end, 4);
    Rows weights, baselines;
    List spreads;
    for (int cylinder = 0; cylinder < engine_.cylinders(); ++cylinder) {
      const LossTest test = LearnCylinder(cycles, cylinder, scores, learned.scores.counts);
      weights.push_back(RoundedList(test.weights));
      baselines.push_back(RoundedList(test.baseline));
      spreads.push_back(ToDigits(std::clamp(test.spread, 1e-3, 100.0), 2));
    }
    learned.scores.regions.push_back(scores);
    learned.regions.push_back({{range.least_speed, range.most_speed},
                               {range.least_load, range.most_load},
                               std::move(weights),
                               std::move(baselines),
                               std::move(spreads)});
  }

 private:
  static List RoundedList(ConstVectorRef values) {
    List list;
    for (const double value : values) list.push_back(ToDigits(value, 4));
    return list;
  }

  // The covariance of the torques that a wheel's errors leave in this combustion.
  Matrix WheelDoubt(const CrankCycle& cycle, const Combustion& combustion) const {
    Matrix effect(kKnotsPerTurn, kTorqueSamples);
    for (int i = 0; i < kTorqueSamples; ++i)
      effect.col(i) = WheelSensitivity(cycle, combustion, TorqueSamples::Unit(i));
    return kUncompensated * effect.transpose() * design_.wheel_covariance * effect;
  }

  LossTest LearnCylinder(const PlacedCycles& cycles, int cylinder, RegionScores& region,
                         CombustionCounts& all) const {
    std::vector<LabelledCombustion> combustions(cycles.size());
    for (size_t i = 0; i < cycles.size(); ++i) {
      const LabelledCycle& labelled = *cycles[i].cycle;
      CrankCycle cycle = labelled.cycle;
      cycle.energies.array() *= undo_.array();
      ObserveCombustion(engine_, cycle, cylinder, combustions[i].combustion);
      combustions[i].misfired = HasCylinder(labelled.misfires, cylinder);
      combustions[i].fold = static_cast<int>(labelled.number / kFoldCycles % kLossFolds);
    }
    const size_t typical = cycles.size() / 2;
    const Combustion& combustion = combustions[typical].combustion;
    const LossFit fit = FitLoss(combustions, WheelDoubt(cycles[typical].cycle->cycle, combustion),
                                PlainMean(engine_, cylinder, combustion.first_knot));
    const double threshold = design_.Threshold(fit.test.spread);
    for (size_t i = 0; i < combustions.size(); ++i) {
      for (CombustionCounts* counts : {&region.counts, &all})
        counts->Add(combustions[i].misfired, {.region = 0, .misfire = fit.losses[i] > threshold});
    }
    region.divergence = std::min(region.divergence, fit.divergence);
    region.plain_divergence = std::min(region.plain_divergence, fit.plain_divergence);
    return fit.test;
  }

  const MisfireDesign& design_;
  const EngineModel& engine_;
  const Eigen::Matrix<double, 2 * kKnotsPerCycle, 1> undo_;  // The logged wheel's errors.
};

double MissedShare(const CombustionCounts& counts) {
  return 1 - static_cast<double>(counts.found) / static_cast<double>(counts.misfires);
}

void WarnOfRegion(const RegionScores& region, std::vector<std::string>& warnings) {
  const auto& [range, counts, divergence, plain] = region;
  const double blamed =
      static_cast<double>(counts.false_detections) / static_cast<double>(counts.healthy);
  const bool weak = (MissedShare(counts) > kManyMissed && counts.misfires - counts.found > 2) ||
                    (blamed > kManyFalse && counts.false_detections > 2);
  const bool wide =
      range.most_speed > 2 * range.least_speed || range.most_load > 4 * range.least_load;
  if (!weak && !wide) return;
  warnings.push_back(absl::StrFormat(
      "from %g to %g rpm at loads of %g to %g, %s", range.least_speed, range.most_speed,
      range.least_load, range.most_load,
      weak ? absl::StrFormat("%.2g%% of held-out misfires were missed and %.2g%% of healthy "
                             "combustions blamed. Check the labels, or log more cycles there",
                             100 * MissedShare(counts), 100 * blamed)
           : "one set of weights has to serve. Log more cycles and misfires there"));
}

// A combustion is judged within its frame, so that of the last cylinder must show by then.
void WarnOfLateCylinder(const EngineModel& engine, std::vector<std::string>& warnings) {
  const int last = engine.firing_order.back();
  const double left = (kCycle - engine.top_dead_centres[last]) / kDegree;
  if (left > kFewestDegreesLeft) return;
  warnings.push_back(absl::StrFormat(
      "cylinder %d fires only %.0f degrees before its row ends, which weakens its test. Begin the "
      "rows at a tooth about 90 degrees later, and add that to engine.first_tooth",
      last + 1, left));
}

}  // namespace

absl::StatusOr<LearnedMisfire> LearnMisfire(const Plant& plant, const LabelledCycles& cycles,
                                            Supervisor& supervisor) {
  const EngineModel& engine = *plant.engine;
  ASSIGN_OR_RETURN(const MisfireDesign design, MisfireDesign::WithoutRegions(plant));
  PlacedCycles usable = PlaceCycles(engine, cycles.kept());
  RETURN_IF_ERROR(CheckEnoughCycles(engine, cycles, usable));
  LearnedMisfire learned;
  const int64_t unused = std::ssize(cycles.kept()) - std::ssize(usable);
  learned.scores.counts.unjudged = unused * engine.cylinders();
  if (10 * unused > std::ssize(cycles.kept())) {
    learned.warnings.push_back(absl::StrCat(
        unused, " of ", Count(std::ssize(cycles.kept()), "cycle"),
        " were not used: they lack a value, follow a gap or a sudden change of load, or are at "
        "speeds or loads where no misfire is labelled"));
  }
  WarnOfLateCylinder(engine, learned.warnings);
  const RegionLearner learner(design, EstimateWheel(engine, usable));
  const std::vector<PlacedCycles> regions = SplitIntoRegions(std::move(usable), engine.cylinders());
  for (const PlacedCycles& region : regions) {
    RETURN_IF_ERROR(supervisor.Check());
    learner.Learn(region, learned);
    WarnOfRegion(learned.scores.regions.back(), learned.warnings);
    supervisor.Report(
        {static_cast<double>(learned.regions.size()) / static_cast<double>(regions.size())});
  }
  if (const double missed = MissedShare(learned.scores.counts); missed > kHopelesslyMissed) {
    return CannotLearn(
        absl::StrFormat("%.0f%%", 100 * missed),
        " of the labelled misfires do not show in the periods. Check that each label "
        "is in the row of its own cycle, that engine.firing_order is right, and that "
        "a row begins as its first cylinder fires");
  }
  return learned;
}

}  // namespace faultline
