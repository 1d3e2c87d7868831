#include <gtest/gtest.h>

#include "tests/support/random_plant.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// One state, A = C = R = 1, x0 = P0 = Q = 0; two modes at one half each, staying with chance 0.9.
PlantSpec TwoModes(const ModelSpec& second) {
  PlantSpec spec = ScalarPlant(1, 0);
  spec.model.P0 = 0.0;
  spec.faults = {{.name = "second", .model = second}};
  spec.detectors.imm = {.transition = 0.9, .initial = {0.5, 0.5}};
  return spec;
}

void ExpectProbabilities(const PlantSpec& spec, const List& inputs, const List& outputs,
                         double first, double tolerance = 5e-5) {
  Trial trial(spec);
  Vector probabilities;
  for (const double y : outputs) probabilities = trial.Step(inputs, {y}).mode_probabilities;
  EXPECT_NEAR(probabilities[0], first, tolerance);
  EXPECT_NEAR(probabilities[1], 1 - first, tolerance);
}

TEST(ImmCases, BothLikelihoodsUnderflow) {
  ExpectProbabilities(TwoModes({.R = 4.0}), {}, {78}, 0, 1e-15);
}

TEST(ImmCases, AMissingFrameIsNoEvidence) {
  ExpectProbabilities(TwoModes({.R = 4.0}), {}, {0, kNaN}, 0.6333);
}

TEST(ImmCases, AnUnreachableModeStaysAtZero) {
  PlantSpec spec = TwoModes({.R = 1.0});
  spec.detectors.imm = {.transition = Rows{{1, 0}, {0, 1}}, .initial = {1, 0}};
  ExpectProbabilities(spec, {}, {0, 0}, 1, 0);
}

TEST(ImmCases, RowsAreFrom) {
  PlantSpec spec = TwoModes({.R = 1.0});
  spec.detectors.imm = {.transition = Rows{{0.97, 0.03}, {0.05, 0.95}}, .initial = {1, 0}};
  ExpectProbabilities(spec, {}, {0, 0}, 0.97, 1e-12);
}

TEST(ImmCases, TheInputCounts) {
  PlantSpec spec = TwoModes({.B = 0.5});
  spec.inputs = {{.name = "u"}};
  spec.model.B = 1.0;
  ExpectProbabilities(spec, {2}, {0, 1}, 0.3775);
}

TEST(ImmCases, OneChannelMissing) {
  PlantSpec spec = ScalarPlant(1, 0);
  spec.outputs.push_back({.name = "z"});
  spec.model.C = List{1, 1};
  spec.model.P0 = 1.0;
  spec.detectors.imm.emplace();
  Trial trial(spec);
  const FrameResult& result = trial.Step({}, {2, kNaN});
  EXPECT_NEAR(result.state[0], 1, 1e-12);
  EXPECT_NEAR(result.state_sd[0], std::sqrt(0.5), 1e-12);
  EXPECT_EQ(result.residuals[0], 2);
  EXPECT_TRUE(std::isnan(result.residuals[1]));
}

TEST(ImmCases, AVeryPreciseSensor) {
  for (const bool with_imm : {true, false}) {
    PlantSpec spec = ScalarPlant(1, 0);
    spec.model.P0 = 1e8;
    spec.model.R = 1e-9;
    if (with_imm) spec.detectors.imm.emplace();
    Trial trial(spec);
    for (int frames = 1; frames <= 50; ++frames) {
      const FrameResult& result = trial.Step({}, {5});
      ASSERT_NEAR(result.state[0], 5, 1e-9);
      ASSERT_NEAR(result.state_sd[0] / std::sqrt(1e-9 / frames), 1, 1e-6);
    }
  }
}

PlantSpec ThreeGauges() {
  PlantSpec spec = ScalarPlant(0.9, 0.01);
  spec.outputs = {
      {.name = "a", .offset = 20}, {.name = "b", .offset = 20}, {.name = "c", .offset = 20}};
  spec.model.C = List{1, 1, 1};
  spec.faults = {{.name = "a_dead", .sensor = "a", .gain = 0},
                 {.name = "b_dead", .sensor = "b", .gain = 0},
                 {.name = "c_high", .sensor = "c", .size = 1.5}};
  spec.detectors.imm.emplace();
  return spec;
}

TEST(Imm, RaisesOneAlarmPerFaultEvenWhenOneFollowsAnotherAtOnce) {
  const PlantSpec spec = ThreeGauges();
  const Scenario scenario{.frames = 300,
                          .faults = {{.fault = "a_dead", .from = 100, .to = 149},
                                     {.fault = "b_dead", .from = 150, .to = 199}}};
  Trial trial(spec);
  const std::vector<Event> verdicts = trial.Run(Simulate(spec, scenario, 1)).verdicts();
  ASSERT_EQ(verdicts.size(), 2) << trial.Story();
  EXPECT_EQ(std::tuple(verdicts[0].fault, verdicts[0].best().onset), std::tuple("a_dead", 100));
  EXPECT_NEAR(verdicts[0].frame, 153, 3);
  EXPECT_EQ(std::tuple(verdicts[1].fault, verdicts[1].best().onset), std::tuple("b_dead", 150));
  EXPECT_NEAR(verdicts[1].frame, 202,
              2);  // It takes a few frames to rule out the weak third fault.
}

TEST(Imm, TheFrameInWhichAFaultEndsDoesNotRenameIt) {
  Trial trial(ThreeGauges());
  for (int frame = 0; frame < 60; ++frame)
    trial.Step({}, {frame >= 20 && frame < 40 ? 0.0 : 20, 20, frame == 40 ? 23.5 : 20});
  ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
  EXPECT_EQ(trial.verdicts()[0].fault, "a_dead");
}

TEST(Imm, AWeakFaultThatLastsIsOneAlarm) {
  const PlantSpec spec = ThreeGauges();
  const auto design = Design(spec);
  for (int seed = 0; seed < 10; ++seed) {
    Trial trial(design);
    trial.Run(Simulate(
        spec, {.frames = 3000, .faults = {{.fault = "c_high", .from = 200, .to = 2499}}}, seed));
    ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
    EXPECT_NEAR(trial.verdicts()[0].best().onset, 200, 20);
    EXPECT_EQ(trial.verdicts()[0].kind, AlarmChange::kCleared);
    EXPECT_NEAR(trial.verdicts()[0].frame, 2530, 35);
  }
}

TEST(Imm, ListsModesThatCannotBeToldApart) {
  PlantSpec spec = ThreeGauges();
  spec.faults.push_back({.name = "a_unplugged", .sensor = "a", .gain = 0});
  Trial trial(spec);
  trial.Run(Simulate(spec, {.frames = 100, .faults = {{.fault = "a_dead", .from = 50}}}, 1));
  ASSERT_EQ(trial.events().size(), 1) << trial.Story();
  ASSERT_EQ(trial.events()[0].alarm.candidates.size(), 2);
  EXPECT_NEAR(trial.events()[0].alarm.candidates[1].probability, 0.5, 1e-9);
}

}  // namespace
}  // namespace faultline
