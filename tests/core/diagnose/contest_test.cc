// One alarm per incident, with the IMM and the GLR among the detectors.
#include <gtest/gtest.h>

#include "tests/support/random_plant.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// On 19 of 20 random plants with a moving input, the alarms name these faults, promptly, and clear.
void ExpectAlarms(const std::vector<Injection>& faults, const std::vector<std::string>& expected,
                  double amplitude = 3) {
  constexpr int kPlants = 60;
  int right = 0;
  for (int seed = 0; seed < kPlants; ++seed) {
    PlantSpec spec = BusyPlant(seed);
    spec.faults.push_back({.name = "u1_dead", .actuator = "u1", .gain = 0});
    const Scenario scenario{.frames = 800,
                            .inputs = {{.name = "u1", .amplitude = amplitude, .period = 50}},
                            .faults = faults};
    Trial trial(spec);
    const std::vector<std::string> named = trial.Run(Simulate(spec, scenario, seed)).Labels();
    ASSERT_FALSE(named.empty()) << "seed " << seed;
    if (named == expected && trial.events()[0].frame < faults[0].from + 50 &&
        trial.diagnoser().open_alarms().empty()) {
      ++right;
    } else {
      std::cout << "Seed " << seed << ":\n" << trial.Story();
    }
  }
  EXPECT_GE(right, 0.95 * kPlants);
}

TEST(OneAlarm, ForADeadSensorThatTheGlrTakesForABias) {
  ExpectAlarms({{.fault = "y1_dead", .from = 200, .to = 500}}, {"y1_dead"});
}

TEST(OneAlarm, ForADeadActuator) {
  ExpectAlarms({{.fault = "u1_dead", .from = 200, .to = 500}}, {"u1_dead"}, 20);
}

TEST(OneAlarm, ForABiasThatTheImmTakesForADeadSensor) {
  ExpectAlarms({{.fault = "y1_bias", .size = -22, .from = 200, .to = 500}}, {"y1_bias"});
}

TEST(OneAlarm, ForAnActuatorThatDragsTheSensorsDown) {
  ExpectAlarms({{.fault = "u1_bias", .size = -20, .from = 200, .to = 500}}, {"u1_bias"});
}

TEST(OneAlarm, ForEachOfTwoFaultsThatDifferentDetectorsName) {
  ExpectAlarms({{.fault = "y1_dead", .from = 200, .to = 500},
                {.fault = "y3_bias", .size = 8, .from = 300, .to = 600}},
               {"y1_dead", "y3_bias"});
}

TEST(OneAlarm, ForAWeakSecondFaultWhileASensorIsDead) {
  PlantSpec spec = ScalarPlant(0.5, 0.01);
  spec.outputs = {{.name = "a", .offset = 30}, {.name = "b"}};
  spec.model.C = List{1, 1};
  spec.faults = {{.name = "a_dead", .sensor = "a", .gain = 0},
                 {.name = "a_bias", .sensor = "a"},
                 {.name = "b_bias", .sensor = "b"}};
  const auto design = Design(spec);
  const Scenario scenario{
      .frames = 600,
      .faults = {{.fault = "a_dead", .from = 100}, {.fault = "b_bias", .size = 1, .from = 300}}};
  for (int seed = 0; seed < 10; ++seed) {
    Trial trial(design);
    ASSERT_EQ(trial.Run(Simulate(spec, scenario, seed)).verdicts().size(), 2) << trial.Story();
    EXPECT_EQ(trial.verdicts()[0].fault, "a_dead") << trial.Story();
    EXPECT_EQ(trial.verdicts()[1].fault, "b_bias") << trial.Story();
  }
}

TEST(OneAlarm, ForASpikeAfterWhichASensorAtRestMightAsWellBeDead) {
  PlantSpec spec = ScalarPlant(0.95, 0.01);
  spec.detectors = {.imm = ImmOptions(), .glr = GlrOptions()};
  spec.faults = {{.name = "dead", .sensor = "y", .gain = 0}, {.name = "bias", .sensor = "y"}};
  const auto design = Design(spec);
  for (int seed = 0; seed < 10; ++seed) {
    std::vector<Frame> frames = Simulate(spec, {.frames = 1000}, seed);
    frames[300].outputs[0] = 1000;
    Trial trial(design);
    EXPECT_EQ(trial.Run(frames).verdicts().size(), 1) << trial.Story();
    EXPECT_TRUE(trial.diagnoser().open_alarms().empty()) << trial.Story();
  }
}

}  // namespace
}  // namespace faultline
