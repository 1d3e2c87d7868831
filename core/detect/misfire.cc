#include "core/detect/misfire.h"

#include <algorithm>
#include <cmath>

#include "core/math/distributions.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The logarithm of the odds against a misfire, before its combustion is seen: 20 to 1.
constexpr double kMisfirePrice = 3;
constexpr int kLongestRateWindow = 10'000;
// A test is weak if a misfire passes its threshold by fewer deviations: 5% are then missed.
constexpr double kWeakMargin = 1.64;

double HealthyVariance(double spread) {
  return spread * spread + WheelFilter::kWeakness * WheelFilter::kWeakness;
}

// The chance of each false detection at which more than `most` of `window` come with `share`.
double AllowedChance(int window, int most, double share) {
  double low = 0, high = 0.5;
  for (int halving = 0; halving < 80; ++halving) {
    const double chance = (low + high) / 2;
    double log_term = window * std::log1p(-chance), tail = 0;
    for (int count = 1; count <= window; ++count) {
      log_term += std::log((window - count + 1.0) / count * chance / (1 - chance));
      if (count > most) tail += std::exp(log_term);
    }
    (tail > share ? high : low) = chance;
  }
  return high;
}

void WarnOfWeakTests(const MisfireDesign& design, Warnings& warnings) {
  for (size_t i = 0; i < design.regions.size(); ++i) {
    double spread = 0;
    for (const LossTest& test : design.regions[i].tests) spread = std::max(spread, test.spread);
    const double threshold = design.Threshold(spread);
    if (threshold + kWeakMargin * spread <= 1) continue;
    warnings.push_back(
        {Element("detectors.misfire.regions", i) + ".spread",
         absl::StrCat("is up to ", spread, " and calls for a threshold of ", threshold,
                      ", so at these speeds and loads many misfires will be missed. Learn from "
                      "more cycles there, use a finer timer, or allow a higher limit")});
  }
}

absl::Status CheckMisfireOptions(const MisfireOptions& options) {
  RETURN_IF_ERROR(CheckWithin(options.limit, "detectors.misfire.limit", 0, 0.9,
                              "as a share of a cylinder's combustions"));
  RETURN_IF_ERROR(
      CheckWithin(options.window, "detectors.misfire.window", 1, kLongestRateWindow, "cycles"));
  RETURN_IF_ERROR(CheckWithin(options.threshold.value_or(0.5), "detectors.misfire.threshold", 0.05,
                              1, "as a share of a combustion's work"));
  return CheckWithin(options.tooth_error, "detectors.misfire.tooth_error", 0, 2, "degrees");
}

}  // namespace

absl::StatusOr<MisfireDesign> MisfireDesign::WithoutRegions(const Plant& plant) {
  const EngineModel& engine = *plant.engine;
  const MisfireOptions& options = engine.misfire;
  RETURN_IF_ERROR(CheckMisfireOptions(options));
  const int most = static_cast<int>(std::floor(options.limit * options.window + 1e-9));
  const double chance =
      AllowedChance(options.window, most, plant.false_alarm_rate / engine.cylinders());
  return MisfireDesign{.engine = &engine,
                       .wheel_covariance = WheelCovariance(engine, options.tooth_error * kDegree),
                       .most_misfires = most,
                       .least_deviations = NormalTailQuantile(chance)};
}

absl::StatusOr<MisfireDesign> MisfireDesign::Create(const Plant& plant, Warnings& warnings) {
  ASSIGN_OR_RETURN(MisfireDesign design, WithoutRegions(plant));
  ASSIGN_OR_RETURN(design.regions, ResolveRegions(*plant.engine));
  if (design.regions.empty()) {
    return absl::FailedPreconditionError(
        "detectors.misfire.regions: is missing, so the engine can be simulated but not monitored. "
        "Learn its weights from labelled cycles: faultline learn LOG --engine THIS_FILE -o PLANT");
  }
  WarnOfWeakTests(design, warnings);
  return design;
}

double MisfireDesign::Threshold(double spread) const {
  const double variance = HealthyVariance(spread);
  return engine->misfire.threshold.value_or(
      std::max(0.5 + kMisfirePrice * variance, least_deviations * std::sqrt(variance)));
}

MisfireDetector::MisfireDetector(const MisfireDesign& design)
    : design_(&design),
      meter_(*design.engine),
      wheel_(*design.engine, design.wheel_covariance),
      judgements_(design.engine->cylinders()),
      measured_{WheelSensitivities(kKnotsPerTurn, judgements_.size()), Vector(judgements_.size()),
                Vector(judgements_.size())} {}

bool MisfireDetector::Measure() {
  measured_.sensitivities.setZero();
  measured_.spreads.setZero();
  Combustion combustion;
  for (int cylinder = 0; cylinder < std::ssize(judgements_); ++cylinder) {
    Judgement& judgement = judgements_[cylinder] = {};
    if (!ObserveCombustion(*design_->engine, meter_.cycle(), cylinder, combustion)) continue;
    judgement.region = FindRegion(design_->regions, combustion.speed, combustion.load);
    if (!judgement.judged()) continue;
    const LossTest& test = design_->regions[judgement.region].tests[cylinder];
    measured_.sensitivities.col(cylinder) =
        WheelSensitivity(meter_.cycle(), combustion, test.weights);
    measured_.losses[cylinder] = test.Loss(combustion);
    measured_.spreads[cylinder] = test.spread;
  }
  return measured_.spreads.maxCoeff() > 0;
}

void MisfireDetector::Step(double load, absl::Span<const double> periods) {
  meter_.Take(load, periods);
  if (!Measure() || !wheel_.Take(measured_))
    return std::fill(judgements_.begin(), judgements_.end(), Judgement());
  const WheelErrors errors = wheel_.errors();
  for (int i = 0; i < std::ssize(judgements_); ++i) {
    Judgement& judgement = judgements_[i];
    if (!judgement.judged()) continue;
    judgement.loss = measured_.losses[i] - measured_.sensitivities.col(i).dot(errors);
    judgement.threshold = design_->Threshold(measured_.spreads[i]);
    judgement.misfire = judgement.loss > judgement.threshold;
    // A test that a whole misfire would not pass says nothing of health.
    if (!judgement.misfire && !(judgement.threshold <= 1)) judgement = {};
  }
}

void MisfireDetector::Transfer(Archive& archive) {
  meter_.Transfer(archive);
  wheel_.Transfer(archive);
}

}  // namespace faultline
