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
  EXPECT_THAT(outputs, testing::Pointwise(testing::DoubleNear(1e-9), expected));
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
