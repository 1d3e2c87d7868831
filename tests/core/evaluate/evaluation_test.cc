#include "core/evaluate/evaluation.h"

#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// y is white noise of deviation 1, and the chain forgets at once, so each frame stands alone.
PlantSpec Memoryless() {
  PlantSpec spec = ScalarPlant(0, 0);
  spec.model.P0 = 0.0;
  spec.faults = {{.name = "high", .sensor = "y", .size = 2},
                 {.name = "low", .sensor = "y", .size = -2},
                 {.name = "any", .sensor = "y"}};
  const double third = 1.0 / 3;
  spec.detectors.imm = {.transition = third, .initial = {third, third, third}, .threshold = 0.5};
  return spec;
}

Scores Evaluate(const PlantSpec& spec, const Scenario& scenario, Evaluation::Options options) {
  const auto evaluation = Unwrap(Evaluation::Create(Design(spec), scenario, options));
  while (!evaluation->done()) EXPECT_TRUE(evaluation->Step().ok());
  EXPECT_EQ(evaluation->progress(), 1);
  return evaluation->scores();
}

TEST(Evaluation, TheModesScoresAreThoseOfTheNormalDistribution) {
  // With s = e^(2y), the modes' odds are 1 : s / e^2 : 1 / (s e^2). So "high" has more than half
  // above s = e^2 / 2 + sqrt(e^4 / 4 + 1), and "healthy" has below s = e^2 / 2 + sqrt(e^4 / 4 - 1).
  const double half = std::exp(2) / 2;
  const double faulty = std::log(half + std::sqrt(half * half + 1)) / 2;
  const double healthy = std::log(half + std::sqrt(half * half - 1)) / 2;
  const auto below = [](double z) { return std::erfc(-z / std::sqrt(2)) / 2; };
  const Scores scores = Evaluate(
      Memoryless(), {.frames = 1000, .faults = {{.fault = "high", .from = 500}}}, {.runs = 100});
  ASSERT_EQ(scores.frames, 100'000);
  EXPECT_EQ(scores.mode_threshold, 0.5);
  const auto of_half = [](int64_t frames) { return static_cast<double>(frames) / 50'000; };
  const Decisions& frames = scores.decisions;
  EXPECT_NEAR(of_half(frames.cdid), 1 - 2 * below(-healthy) + below(2 - faulty), 0.01);
  EXPECT_NEAR(of_half(frames.fa), 2 * below(-faulty), 0.007);
  EXPECT_NEAR(of_half(frames.mfd), below(healthy - 2) - below(-healthy - 2), 0.006);
  EXPECT_NEAR(of_half(frames.ifid), below(-faulty - 2), 0.0006);
  EXPECT_EQ(frames.cdid + frames.fa + frames.mfd + frames.ifid + frames.undecided, 100'000);
}

TEST(Evaluation, UsesTheModesOnlyIfThePlantIsAlwaysInOne) {
  const auto by_modes = [](const std::vector<Injection>& faults) {
    return Evaluate(Memoryless(), {.frames = 20, .faults = faults}, {.runs = 1})
        .mode_threshold.has_value();
  };
  EXPECT_TRUE(by_modes({}));
  EXPECT_TRUE(by_modes({{.sensor = "y", .size = -2}}));
  EXPECT_TRUE(by_modes({{.fault = "high", .every = 4, .lasting = 2},
                        {.fault = "low", .from = 2, .every = 4, .lasting = 2}}));
  EXPECT_FALSE(by_modes({{.fault = "high"}, {.fault = "low", .from = 19}}));
  EXPECT_FALSE(by_modes({{.fault = "high", .size = 3}}));
  EXPECT_FALSE(by_modes({{.fault = "high", .ramp = 5}}));
  EXPECT_FALSE(by_modes({{.fault = "any", .size = 1}}));
  EXPECT_FALSE(by_modes({{.sensor = "y", .stuck = true}}));
}

TEST(Evaluation, EachRunHasTheFramesOfItsSeed) {
  const PlantSpec spec = Memoryless();
  const Scenario scenario{.frames = 200, .faults = {{.sensor = "y", .noise = 1, .from = 100}}};
  int64_t false_alarms = 0;
  int64_t quiet_faulty_frames = 0;
  for (uint64_t seed = 7; seed < 10; ++seed) {
    Trial trial(spec);
    for (const Frame& frame : Simulate(spec, scenario, seed))
      quiet_faulty_frames += !trial.Step(frame).fault && frame.number >= 100 ? 1 : 0;
    for (const Event& event : trial.events(AlarmChange::kRaised))
      false_alarms += event.frame < 100 ? 1 : 0;
  }
  const Scores scores = Evaluate(spec, scenario, {.runs = 3, .seed = 7});
  EXPECT_GT(false_alarms, 10);
  EXPECT_EQ(scores.false_alarms, false_alarms);
  EXPECT_EQ(scores.decisions.mfd, quiet_faulty_frames);
}

TEST(Evaluation, CountsTheFramesOfAPlantThatRunsAway) {
  // 2^k passes every limit well before frame 100.
  EXPECT_GT(Evaluate(ScalarPlant(2, 1), {.frames = 2000}, {.runs = 1}).rejected_frames, 1900);
}

}  // namespace
}  // namespace faultline
