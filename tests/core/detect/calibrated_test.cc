#include "core/detect/fading_tests.h"
#include "core/detect/rounding.h"
#include "tests/support/busy_frames.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

TEST(FadingTests, AreGeometricSums) {
  FadingTests tests(2, {1, 9});
  for (int k = 0; k < 5; ++k) tests.Take(Vector{{-3, kNaN}}, Vector{{-3, 0}});
  const double filled = 1 - std::pow(0.8, 5);
  const Matrix expected{
      {3, 3 * filled, 3, std::sqrt(1 + 8 * filled)},
      {0, 0, 1, 1},
      {3 / std::sqrt(2), 3 * filled / std::sqrt(2), std::sqrt(5), std::sqrt(1 + 4 * filled)}};
  EXPECT_LT((tests.values() - expected).norm(), 1e-12);
}

TEST(FadingTests, AnAlarmEndsSoonAfterAFaultOfAnySize) {
  for (const double size : {2.0, 1e6}) {
    FadingTests tests(1, {80});
    const auto step = [&](double score) {
      tests.Take(Vector{{score}}, Vector{{score}});
      tests.Judge(Matrix{{1, 1.5}, {1, 1.5}});
      return tests.alarmed();
    };
    for (int k = 0; k < 100; ++k) step(size);
    int lingered = 0;
    while (step(0)) ++lingered;
    EXPECT_THAT(lingered, testing::AllOf(testing::Ge(3), testing::Le(7)));
  }
}

TEST(Rounding, FindsDecimalsDigitsAndOtherGrids) {
  Random random(1);
  const auto step_after = [&](Rounding& rounding, double centre, double spread, double step) {
    for (int k = 0; k < 200; ++k)
      rounding.Take(std::round((centre + spread * random.Normal()) / step) * step);
    return rounding.step();
  };
  Rounding rounding;
  for (const double step : {0.01, 0.25, 1e-4, 20.0, 0.3279}) {
    EXPECT_NEAR(step_after(rounding, 50 * step, 4 * step, step), step, 0.01 * step);
    EXPECT_TRUE(rounding.proven());
  }
  EXPECT_LT(step_after(rounding, 5, 1, 1e-13), 0.01);

  Rounding digits;
  for (const double value : {0.512, 0.733, 9.21, 14.5}) digits.Take(value);
  EXPECT_NEAR(digits.step(), 0.1, 1e-12);

  Rounding quarters;
  for (const double value : {7.0, 7.5, 7.25}) quarters.Take(value);
  EXPECT_NEAR(quarters.step(), 0.25, 1e-12);

  Rounding toggling;
  for (int k = 0; k < 100; ++k) toggling.Take(k % 2 == 0 ? -40 : 40);
  EXPECT_FALSE(toggling.proven());
  EXPECT_LE(toggling.step(), 1);
}

TEST(Calibrated, RefusesOptionsThatDoNotFitThePlant) {
  const auto refused = [](const auto& spoil, const std::string& words) {
    PlantSpec spec = WithCalibrated(BusyPlant(1));
    spoil(spec.detectors.calibrated.value(), spec.detectors.health.value());
    return Fails(DiagnoserDesign::Create(Unwrap(ResolvePlant(spec))).status(),
                 absl::StatusCode::kInvalidArgument, {words});
  };
  EXPECT_TRUE(
      refused([](auto& options, auto&) { options = {}; }, "calibrated.windows: has 0 entries"));
  EXPECT_TRUE(refused([](auto& options, auto&) { options.windows = {5, 5}; }, "windows[1]: is 5"));
  EXPECT_TRUE(refused([](auto& options, auto&) { options.mean_limits = {}; },
                      "mean_limits: must have a positive"));
  EXPECT_TRUE(refused(
      [](auto& options, auto&) {
        options.spread_limits = Rows{{1, 2}};
      },
      "spread_limits"));
  EXPECT_TRUE(refused([](auto& options, auto&) { options.threshold = 0; }, "calibrated.threshold"));
  EXPECT_TRUE(refused([](auto& options, auto&) { options.steps = {1}; }, "calibrated.steps"));
  EXPECT_TRUE(refused([](auto&, auto& health) { health.resting = {"u1"}; }, "health.resting[0]"));
}

}  // namespace
}  // namespace faultline
