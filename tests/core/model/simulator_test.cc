#include "core/model/simulator.h"

#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// x' = 0.5 x + (u - 10),  y = x + 100, all but noiseless.
PlantSpec Quiet() {
  return {.name = "quiet",
          .sample_time = 1,
          .inputs = {{.name = "u", .offset = 10}},
          .outputs = {{.name = "y", .offset = 100}},
          .model = {.A = 0.5, .B = 1.0, .C = 1.0, .Q = 0.0, .R = 1e-24},
          .faults = {{.name = "leak", .Bf = -1.0}, {.name = "fast", .model = ModelSpec{.A = 0.0}}}};
}

void ExpectOutputs(const Injection& fault, const List& expected) {
  const Scenario scenario{
      .frames = std::ssize(expected), .inputs = {{.name = "u", .value = 12}}, .faults = {fault}};
  List outputs;
  for (const Frame& frame : Simulate(Quiet(), scenario, 1)) outputs.push_back(frame.outputs[0]);
  EXPECT_THAT(outputs, testing::Pointwise(testing::NanSensitiveDoubleNear(1e-9), expected));
}

TEST(Simulator, InjectsEachFormOfFaultFromRest) {
  ExpectOutputs({.sensor = "y", .size = 3, .from = 1, .to = 2}, {104, 107, 107, 104});
  ExpectOutputs({.sensor = "y", .size = 4, .from = 1, .ramp = 2}, {104, 106, 108, 108});
  ExpectOutputs({.sensor = "y", .gain = 0.5, .from = 2}, {104, 104, 52});
  ExpectOutputs({.actuator = "u", .size = 2, .from = 1}, {104, 104, 106, 107});
  ExpectOutputs({.actuator = "u", .gain = 0.5, .from = 1}, {104, 104, 98, 95});
  ExpectOutputs({.fault = "leak", .size = 2, .from = 0, .to = 0}, {104, 102, 103});
  ExpectOutputs({.fault = "fast", .from = 1, .to = 1}, {104, 104, 102, 103});
}

TEST(Simulator, AnIntermittentFaultComesInSpells) {
  ExpectOutputs({.sensor = "y", .size = 3, .from = 1, .to = 7, .every = 3, .lasting = 2},
                {104, 107, 107, 104, 107, 107, 104, 107, 104});
  ExpectOutputs({.sensor = "y", .size = 4, .ramp = 4, .every = 2, .lasting = 1},
                {105, 104, 107, 104, 108});
  ExpectOutputs({.sensor = "y", .missing = true, .every = 2, .lasting = 1}, {kNaN, 104, kNaN});
}

TEST(Simulator, ASlowChannelRepeatsItsSampleWhileThePlantMovesOn) {
  PlantSpec spec = Quiet();
  spec.model.P0 = 0.0;
  spec.inputs[0].hold = 3;
  spec.outputs[0].hold = 2;
  // The state is 0, 0, 2, 3, 3.5, as the plant feels the step at once.
  const Scenario scenario{.frames = 5,
                          .inputs = {{.name = "u", .steps = {{1, 12}}}},
                          .faults = {{.sensor = "y", .missing = true, .from = 2, .to = 2}}};
  List inputs, outputs;
  for (const Frame& frame : Simulate(spec, scenario, 1)) {
    inputs.push_back(frame.inputs[0]);
    outputs.push_back(frame.outputs[0]);
  }
  EXPECT_EQ(inputs, (List{10, 10, 10, 12, 12}));
  EXPECT_THAT(outputs, testing::Pointwise(testing::NanSensitiveDoubleNear(1e-9),
                                          List{100, 100, kNaN, 102, 103.5}));
}

// With a step in the input at frame 0, the healthy outputs are 100, 104, 106, 107, 107.5.
List Rising(const std::vector<Injection>& faults) {
  PlantSpec spec = Quiet();
  spec.model.P0 = 0.0;
  List outputs;
  for (const Frame& frame :
       Simulate(spec, {.frames = 5, .inputs = {{.name = "u", .value = 14}}, .faults = faults}, 1))
    outputs.push_back(frame.outputs[0]);
  return outputs;
}

auto Are(const List& values) {
  return testing::Pointwise(testing::NanSensitiveDoubleNear(1e-9), values);
}

TEST(Simulator, AStuckSensorRepeatsTheLastValueThatItGave) {
  EXPECT_THAT(Rising({{.sensor = "y", .stuck = true, .from = 2, .to = 3}}),
              Are({100, 104, 104, 104, 107.5}));
  EXPECT_THAT(Rising({{.sensor = "y", .stuck = true}}), Are({100, 100, 100, 100, 100}));
  EXPECT_THAT(Rising({{.sensor = "y", .stuck_at = 0, .from = 3}}), Are({100, 104, 106, 0, 0}));
  EXPECT_THAT(Rising({{.sensor = "y", .stuck = true, .from = 1, .every = 2, .lasting = 1}}),
              Are({100, 100, 106, 106, 107.5}));
  EXPECT_THAT(Rising({{.sensor = "y", .missing = true, .from = 2, .to = 2},
                      {.sensor = "y", .stuck = true, .from = 3},
                      {.sensor = "y", .noise = 9, .from = 3}}),
              Are({100, 104, kNaN, 104, 104}));
}

TEST(Simulator, ThePlantFeelsAnInputThatTheLogLacks) {
  const Injection missing{.actuator = "u", .missing = true, .from = 1};
  EXPECT_THAT(Rising({missing}), Are({100, 104, 106, 107, 107.5}));
  const std::vector<Frame> frames = Simulate(Quiet(), {.frames = 2, .faults = {missing}}, 1);
  EXPECT_THAT((List{frames[0].inputs[0], frames[1].inputs[0]}), Are({10, kNaN}));
}

TEST(Simulator, AddedNoiseHasItsDeviationAndLeavesTheRestOfTheRunAlone) {
  const PlantSpec spec = BusyPlant(1);
  Scenario scenario{.frames = 21'000, .inputs = {{.name = "u1", .noise = 1}}};
  const std::vector<Frame> healthy = Simulate(spec, scenario, 1);
  scenario.faults = {{.sensor = "y2", .noise = 3, .to = 19'999, .ramp = 10'000}};
  const std::vector<Frame> noisy = Simulate(spec, scenario, 1);
  List variances(3);
  for (size_t k = 0; k < noisy.size(); ++k) {
    ASSERT_EQ(noisy[k].inputs, healthy[k].inputs);
    ASSERT_EQ(noisy[k].outputs[0], healthy[k].outputs[0]);
    variances[k / 10'000] += std::pow(noisy[k].outputs[1] - healthy[k].outputs[1], 2) / 1e4;
  }
  EXPECT_NEAR(variances[0], 3, 0.2);  // The mean of (3 t)^2 from 0 to 1.
  EXPECT_NEAR(variances[1], 9, 0.4);
  EXPECT_EQ(variances[2], 0);
}

TEST(Simulator, NamesTheKeyOfAWrongCombination) {
  const Plant plant = Unwrap(ResolvePlant(Quiet()));
  const std::pair<Injection, std::string> cases[] = {
      {{.sensor = "y"}, ": needs a size for \"y\", or one of gain, noise, stuck"},
      {{.sensor = "y", .size = 1, .gain = 2}, ".gain: cannot go with size"},
      {{.sensor = "y", .noise = 1, .stuck_at = 2}, ".stuck_at: cannot go with noise"},
      {{.sensor = "y", .stuck = true, .missing = true}, ".missing: cannot go with stuck"},
      {{.sensor = "y", .noise = -1}, ".noise: is -1"},
      {{.sensor = "y", .stuck_at = kNaN}, ".stuck_at: is nan"},
      {{.actuator = "u", .noise = 1}, ".noise: belongs to a sensor"},
      {{.actuator = "u", .stuck = true}, ".stuck: belongs to a sensor"},
      {{.fault = "leak", .gain = 2}, ".gain: belongs to a fault of gain"},
      {{.fault = "leak", .missing = true}, ".missing: cannot apply to the plant's fault"},
      {{.sensor = "y", .stuck = true, .ramp = 2}, ".ramp: cannot apply to a stuck sensor"},
      {{.sensor = "y", .missing = true, .ramp = 2}, ".ramp: cannot apply to missing values"},
      {{.fault = "fast", .every = 4}, ".every: needs lasting"},
      {{.fault = "fast", .lasting = 4}, ".lasting: needs every"},
      {{.fault = "fast", .every = 0, .lasting = 1}, ".every: is 0"},
      {{.fault = "fast", .every = 4, .lasting = 4}, ".lasting: is 4, but must be from 1 to 3"}};
  for (const auto& [fault, message] : cases) {
    EXPECT_TRUE(IsRefused(Simulator::Create(plant, {.frames = 9, .faults = {fault}}, 1).status(),
                          {"faults[0]" + message}));
  }
}

TEST(Simulator, ShapesInputs) {
  const InputSignal signal{.name = "u", .steps = {{2, 20}}, .amplitude = 1, .period = 4};
  List inputs;
  for (const Frame& frame : Simulate(Quiet(), {.frames = 4, .inputs = {signal}}, 1))
    inputs.push_back(frame.inputs[0]);
  EXPECT_THAT(inputs, testing::Pointwise(testing::DoubleNear(1e-12), List{10, 11, 20, 19}));
}

TEST(Simulator, ColouredNoiseHasItsStationaryMoments) {
  PlantSpec spec = ScalarPlant(0, 0);
  spec.model.noise_ar = List{0.6};
  const std::vector<Frame> frames = Simulate(spec, {.frames = 100'000}, 1);
  double variance = 0;
  double covariance = 0;
  for (size_t k = 1; k < frames.size(); ++k) {
    variance += frames[k].outputs[0] * frames[k].outputs[0] / 1e5;
    covariance += frames[k].outputs[0] * frames[k - 1].outputs[0] / 1e5;
  }
  EXPECT_NEAR(variance, 1 / (1 - 0.36), 0.04);
  EXPECT_NEAR(covariance / variance, 0.6, 0.01);
}

TEST(Simulator, TheSeedDecidesTheNoise) {
  const auto last = [](uint64_t seed) {
    return Simulate(ScalarPlant(0.5, 1), {.frames = 5}, seed).back().outputs;
  };
  EXPECT_EQ(last(7), last(7));
  EXPECT_NE(last(7), last(8));
}

TEST(Simulator, NamesTheFieldOfAWrongScenario) {
  const Plant plant = Unwrap(ResolvePlant(Quiet()));
  const auto status = [&](const Scenario& scenario) {
    return Simulator::Create(plant, scenario, 1).status();
  };
  EXPECT_TRUE(IsRefused(status({}), {"frames: "}));
  EXPECT_TRUE(
      IsRefused(status({.frames = 9, .inputs = {{.name = "v"}}}), {"inputs.v: ", "Use one of: u"}));
  EXPECT_TRUE(
      IsRefused(status({.frames = 9, .faults = {{.fault = "leak"}}}), {"faults[0]: needs a size"}));
  EXPECT_TRUE(IsRefused(status({.frames = 9, .faults = {{.fault = "fast", .from = 9}}}),
                        {"faults[0].from: is 9", "0 to 8"}));
  EXPECT_TRUE(
      IsRefused(status({.frames = 9, .faults = {{.fault = "fast"}, {.fault = "fast", .from = 3}}}),
                {"faults[1]: overlaps"}));
}

}  // namespace
}  // namespace faultline
