#include <gmock/gmock.h>

#include "core/detect/variance_check.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

using testing::ElementsAre;

// The paper's own is lost from its text. The filter's gain is high, so that added noise comes back
// in later innovations: taking their excess covariance for S would be off by a third.
PlantSpec FifthOrder() {
  return {.name = "fifth",
          .sample_time = 1,
          .outputs = {{.name = "y1"}, {.name = "y2"}},
          .model = {.A = Rows{{0.9, 0.3, 0, 0, 0},
                              {-0.2, 0.8, 0.3, 0, 0},
                              {0, 0, 0.7, 0.4, 0},
                              {0, 0, -0.3, 0.8, 0.2},
                              {0.1, 0, 0, 0, 0.6}},
                    .C = Rows{{1, 0, 0, 0, 0}, {0, 0, 1, 0, 1}},
                    .Q = 0.1,
                    .R = 0.5}};
}

double Median(std::vector<double> values) {
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

TEST(VarianceCheck, IsBartlettsStatisticForAnIncreaseAlone) {
  VarianceCheck check(2, 50, 40);
  for (int k = 0; k < 80; ++k) {
    const Vector scores = Eigen::Vector2d(2, 0.5) * (k % 2 == 0 ? 1 : -1);
    check.Take(scores, scores);
  }
  // The paper's W' for p = 1, with 50 degrees of freedom and a sample variance of 4.
  EXPECT_NEAR(check.statistics()[0], (1 - 2.0 / 300) * 50 * (-1 - std::log(4) + 4), 1e-9);
  EXPECT_EQ(check.statistics()[1], 0);
  EXPECT_EQ(check.Examine(0).shape, VarianceCheck::Spell::kWhite);
  for (int k = 0; k < 50; ++k) check.Take(Vector::Constant(2, 2), Vector::Constant(2, 2));
  EXPECT_EQ(check.Examine(0).shape, VarianceCheck::Spell::kSystematic);
}

TEST(Noise, EstimatesTheAddedCovarianceAndRetunes) {
  constexpr int kRuns = 200;
  const auto design = Design(FifthOrder());
  std::vector<double> estimates[2];
  // Of state errors beyond 3 sigma: in the frames before retuning, and after.
  double outside[2] = {};
  double counted[2] = {};
  int single = 0;
  for (int seed = 0; seed < kRuns; ++seed) {
    Simulator simulator = Unwrap(Simulator::Create(design->plant(), {.frames = 480}, seed));
    Random random(kRuns + seed);
    Trial trial(design);
    while (!simulator.done()) {
      const SimulatedFrame& frame = simulator.Next();
      List outputs(frame.outputs.begin(), frame.outputs.end());
      for (double& output : outputs)
        output += frame.frame < 100 ? 0 : std::sqrt(6) * random.Normal();
      const FrameResult& result = trial.Step({}, outputs);
      const int after = frame.frame >= 150 ? 1 : 0;
      if (frame.frame < 100 || (after == 0 && result.fault)) continue;
      const auto errors = (result.state - frame.state).array().abs();
      outside[after] += static_cast<double>((errors > 3 * result.state_sd.array()).count());
      counted[after] += 5;
    }
    estimates[0].push_back(trial.Signal("noise.added.y1"));
    estimates[1].push_back(trial.Signal("noise.added.y2"));
    const std::vector<Event> verdicts = trial.verdicts();
    single += verdicts.size() == 1 && verdicts[0].alarm.companions.size() == 1 ? 1 : 0;
  }
  std::cout << "Medians " << Median(estimates[0]) << ", " << Median(estimates[1])
            << "; beyond 3 sigma " << outside[0] / counted[0] << ", then "
            << outside[1] / counted[1] << "; one alarm in " << single << "\n";
  EXPECT_NEAR(Median(estimates[0]), 6, 0.3);
  EXPECT_NEAR(Median(estimates[1]), 6, 0.3);
  EXPECT_GT(outside[0] / counted[0], 0.01);
  EXPECT_LT(outside[1] / counted[1], 0.005);  // 0.0027 for a perfect filter.
  EXPECT_GE(single, 0.95 * kRuns);
}

TEST(Noise, GoesBackWhenTheNoiseDoes) {
  const PlantSpec spec = FifthOrder();
  const auto design = Design(spec);
  for (int seed = 0; seed < 20; ++seed) {
    std::vector<Frame> frames = Simulate(spec, {.frames = 800}, seed);
    Trial healthy(design);
    healthy.Run(frames);
    Random random(100 + seed);
    Spoil(frames, 1, 100, 500, [&](int) { return 10 * random.Normal(); });
    Trial trial(design);
    ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("noise y2")) << trial.Story();
    EXPECT_NEAR(trial.verdicts()[0].best().size, 100, 30);
    EXPECT_THAT(trial.verdicts()[0].frame, testing::AllOf(testing::Ge(500), testing::Le(600)));
    EXPECT_EQ(trial.Signal("noise.added.y2"), 0);
    EXPECT_TRUE(
        trial.diagnoser().Describe().state.isApprox(healthy.diagnoser().Describe().state, 1e-6));
  }
}

TEST(Noise, FollowsAChangeOfLevel) {
  const PlantSpec spec = FifthOrder();
  for (const double later : {3.0, 300.0}) {
    std::vector<Frame> frames = Simulate(spec, {.frames = 700}, 1);
    Random random(2);
    Spoil(frames, 0, 100, 700, [&](int k) { return (k < 300 ? 30 : later) * random.Normal(); });
    Trial trial(spec);
    ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("noise y1")) << trial.Story();
    EXPECT_NEAR(trial.Signal("noise.added.y1") / (later * later), 1, 0.3);
  }
}

TEST(Noise, ThatTwoSensorsShareLeavesTheirDifferenceSharp) {
  // Were the noises taken to be independent, a bias of a tenth of them would go unseen for long.
  PlantSpec spec = ScalarPlant(0.9, 0.1);
  spec.outputs = {{.name = "a"}, {.name = "b"}, {.name = "c"}};
  spec.model.C = Rows{{1}, {1}, {1}};
  std::vector<Frame> frames = Simulate(spec, {.frames = 620}, 1);
  for (const int output : {0, 1}) {
    Random random(2);
    Spoil(frames, output, 100, 620, [&](int) { return 80 * random.Normal(); });
  }
  Spoil(frames, 0, 600, 620, [](int) { return 8; });
  Trial trial(spec);
  ASSERT_EQ(trial.Run(frames).verdicts().size(), 2) << trial.Story();
  EXPECT_EQ(trial.verdicts()[0].alarm.companions.size(), 1);
  EXPECT_NEAR(std::abs(trial.verdicts()[1].best().size), 8, 2) << trial.Story();
}

TEST(Noise, IsEstimatedThroughMissingValues) {
  const PlantSpec spec = FifthOrder();
  const auto design = Design(spec);
  std::vector<double> estimates;
  for (int seed = 0; seed < 40; ++seed) {
    std::vector<Frame> frames = Simulate(spec, {.frames = 800}, seed);
    Random random(100 + seed);
    Spoil(frames, 0, 100, 800,
          [&](int) { return random.Uniform() < 0.3 ? kNaN : 4 * random.Normal(); });
    Spoil(frames, 1, 0, 800, [](int k) { return k % 3 == 0 ? 0 : kNaN; });
    estimates.push_back(Trial(design).Run(frames).Signal("noise.added.y1"));
  }
  EXPECT_NEAR(Median(estimates), 16, 1);
}

TEST(Noise, BelowWhatTheModelSaysIsNoFault) {
  PlantSpec spec = FifthOrder();
  const std::vector<Frame> frames = Simulate(spec, {.frames = 3000}, 1);
  spec.model.R = 10.0;
  Trial trial(spec);
  EXPECT_TRUE(trial.Run(frames).events().empty()) << trial.Story();
}

TEST(Noise, AloneDoesNotTakeABiasForNoise) {
  PlantSpec spec = ScalarPlant(0, 0);
  spec.detectors.noise.emplace();
  for (int seed = 0; seed < 20; ++seed) {
    Trial trial(spec);
    trial.Run(Simulate(
        spec, {.frames = 600, .faults = {{.sensor = "y", .size = 4, .from = 100, .to = 400}}},
        seed));
    EXPECT_THAT(trial.Labels(), ElementsAre("unknown y")) << trial.Story();
    EXPECT_TRUE(trial.diagnoser().open_alarms().empty());
  }
}

}  // namespace
}  // namespace faultline
