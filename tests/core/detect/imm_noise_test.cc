#include "core/detect/imm_noise.h"
#include "core/detect/imm.h"

#include "tests/support/plain_filters.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

constexpr int kModes = 5;

// Noise of orders 1, 0 and 3, and modes that differ in every matrix, bias and coefficient.
PlantSpec Coloured(int seed, const std::string& noise) {
  Random random(seed);
  PlantSpec spec = RandomPlant(random, 3, 2, 3);
  const auto dynamics = [&] {
    return ToRows(RandomDynamics(random, 3, 0.15) + 0.75 * Matrix::Identity(3, 3));
  };
  spec.model.A = dynamics();
  spec.model.D = ToRows(RandomMatrix(random, 3, 2));
  if (seed % 2 == 0) spec.model.R = ToRows(RandomCovariance(random, 3, 1));
  spec.model.noise_ar = Rows{{0.6}, {}, {0.3, -0.2, 0.1}};
  spec.model.P0 = 1.0;
  spec.faults = {
      {.name = "weak", .sensor = "y1", .gain = 0.5},
      {.name = "high", .sensor = "y3", .size = 4},
      {.name = "pushed", .actuator = "u2", .size = 2},
      {.name = "other",
       .model = ModelSpec{.A = dynamics(), .noise_ar = Rows{{0.2}, {}, {0.1, 0.1, 0.4}}}}};
  spec.detectors.imm = {.transition = 0.9, .initial = List(kModes, 0.2), .noise = noise};
  return spec;
}

std::vector<Frame> Frames(const PlantSpec& spec, int seed) {
  return Simulate(
      spec,
      {.frames = 120,
       .inputs = {{.name = "u1", .noise = 1}, {.name = "u2", .amplitude = 2, .period = 9}},
       .faults = {{.fault = "high", .from = 30, .to = 50},
                  {.fault = "pushed", .from = 70, .to = 90},
                  {.sensor = "y3", .missing = true, .from = 9, .every = 17, .lasting = 2},
                  {.sensor = "y1", .missing = true, .from = 9, .every = 11, .lasting = 1}}},
      seed);
}

std::vector<LinearModel> ModesOf(const Plant& plant) {
  std::vector<LinearModel> modes = {plant.model};
  for (const Fault& fault : plant.faults) modes.push_back(*fault.model);
  return modes;
}

PlainImm Plain(const std::vector<StateSpace>& models) {
  const Matrix transition =
      Matrix::Constant(kModes, kModes, 0.025) + 0.875 * Matrix::Identity(kModes, kModes);
  return {models, transition, Vector::Constant(kModes, 0.2)};
}

Vector ToVector(const List& values) { return Vector::Map(values.data(), std::ssize(values)); }

void ExpectAgreementWithThePlainImm(const std::string& noise, int seed) {
  const PlantSpec spec = Coloured(seed, noise);
  const std::vector<LinearModel> modes = ModesOf(Unwrap(ResolvePlant(spec)));
  std::vector<StateSpace> models(kModes);
  std::transform(modes.begin(), modes.end(), models.begin(), PlainWhiteModel);
  PlainImm plain = Plain(models);
  Trial trial(spec);
  Matrix inputs(2, 120);
  Matrix outputs(3, 120);
  for (const Frame& frame : Frames(spec, seed)) {
    const Index k = frame.number;
    inputs.col(k) = ToVector(frame.inputs);
    Vector y = outputs.col(k) = ToVector(frame.outputs);
    for (int j = 0; noise == "difference" && j < kModes; ++j) {
      const PlainDifference measured(modes[j], inputs.leftCols(k + 1), outputs.leftCols(k + 1));
      plain.models[j].C = measured.C;
      plain.models[j].output_bias = measured.output_bias;
      y = measured.output_bias.array().isNaN().select(kNaN, y);
    }
    plain.Step(inputs.col(k), y);
    const FrameResult& result = trial.Step(frame);
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", frame " << k);
    ASSERT_LT((result.mode_probabilities - plain.probabilities).norm(), 1e-8);
    ASSERT_LT((result.state - plain.combined.x).norm(), 1e-8);
    ASSERT_LT((result.state_sd - plain.combined.P.diagonal().cwiseSqrt()).norm(), 1e-8);
  }
}

TEST(ImmNoise, IgnoreIsThePlainImmOnThePlantsOwnStates) {
  for (int seed = 0; seed < 6; ++seed) ExpectAgreementWithThePlainImm("ignore", seed);
}

TEST(ImmNoise, DifferenceAgreesWithSteppingBackwards) {
  for (int seed = 0; seed < 6; ++seed) ExpectAgreementWithThePlainImm("difference", seed);
}

TEST(ImmNoise, WithoutProcessNoiseDifferencingFindsTheTrueState) {
  PlantSpec spec = Coloured(1, "difference");
  spec.model.Q = 0.0;
  spec.model.R = 1e-10;
  spec.model.P0 = {};  // So the bank starts from the healthy filter's larger state.
  spec.faults.pop_back();
  spec.detectors.imm->initial.clear();
  const Scenario scenario{.frames = 60, .inputs = {{.name = "u1", .noise = 1}}};
  Simulator simulator = Unwrap(Simulator::Create(Unwrap(ResolvePlant(spec)), scenario, 1));
  Trial trial(spec);
  for (const Frame& frame : Simulate(spec, scenario, 1)) {
    const double error = (trial.Step(frame).state - simulator.Next().state).norm();
    ASSERT_LT(error, frame.number < 5 ? 1e-2 : 1e-4) << frame.number;
  }
  EXPECT_TRUE(trial.events().empty()) << trial.Story();
}

TEST(ImmNoise, ASnapshotAtAnyFrameChangesNoBit) {
  for (const char* noise : {"difference", "ignore"}) {
    PlantSpec spec = Coloured(2, noise);
    spec.model.P0 = {};
    const auto design = Design(spec);
    Trial undisturbed(design);
    Trial restored(design);
    for (Frame frame : Frames(spec, 1)) {
      frame.number += frame.number >= 100 ? 5000 : frame.number >= 60 ? 2 : 0;
      restored.Reincarnate();
      const FrameResult& expected = undisturbed.Step(frame);
      const FrameResult& result = restored.Step(frame);
      ASSERT_TRUE(result.state == expected.state && result.statistics == expected.statistics &&
                  result.mode_probabilities == expected.mode_probabilities)
          << noise << ", frame " << frame.number;
    }
    EXPECT_FALSE(undisturbed.events().empty());
    EXPECT_EQ(restored.Story(), undisturbed.Story());
  }
}

absl::Status StatusOf(const PlantSpec& spec) {
  return DiagnoserDesign::Create(Unwrap(ResolvePlant(spec))).status();
}

TEST(ImmNoise, SaysWhyAFormCannotApply) {
  EXPECT_TRUE(IsRefused(StatusOf(Coloured(1, "white")),
                        {"detectors.imm.noise: is \"white\"", "exact, difference, ignore"}));
  PlantSpec spec = Coloured(1, "ignore");
  spec.detectors.glr.emplace();
  EXPECT_TRUE(IsRefused(StatusOf(spec), {"detectors.imm.noise: is ignore", "list imm alone"}));

  constexpr auto kRefused = absl::StatusCode::kFailedPrecondition;
  spec = Coloured(1, "difference");
  spec.faults[3].model->A = List{0.5, 0.5, 0};
  EXPECT_TRUE(Fails(StatusOf(spec), kRefused, {"faults[3].model.A is singular"}));
  spec.model.A = List{0.5, 0.5, 1e-4};
  EXPECT_TRUE(Fails(StatusOf(spec), kRefused, {"back 3 frames", "eigenvalue of size 0.0001"}));
  spec.model.N = 0.001;
  EXPECT_TRUE(Fails(StatusOf(spec), kRefused, {"model.N is not zero"}));
}

TEST(ImmNoise, OnWhiteNoiseEveryFormIsExact) {
  PlantSpec spec = ScalarPlant(0, 1);  // A is singular.
  spec.faults = {{.name = "high", .sensor = "y", .size = 2}};
  spec.detectors.glr.emplace();
  const auto last = [&](const std::string& noise) {
    spec.detectors.imm = {.noise = noise};
    Trial trial(spec);
    return Vector(trial.Run(Simulate(spec, {.frames = 20}, 1)).Step({}, {2}).mode_probabilities);
  };
  EXPECT_EQ(last("difference"), last("exact"));
  EXPECT_EQ(last("ignore"), last("exact"));
}

TEST(ImmNoise, FollowsTheHealthyFiltersRetuning) {
  const PlantSpec spec = Coloured(2, "exact");
  const Plant plant = Unwrap(ResolvePlant(spec));
  const FilterDesign healthy = Unwrap(DesignFilter(plant));
  Warnings warnings;
  const auto design = Unwrap(DesignImm(plant, healthy, plant.false_alarm_rate, warnings));
  std::vector<StateSpace> models;
  for (const LinearModel& mode : ModesOf(plant))
    models.push_back(Augment(mode, healthy.noise_states));
  PlainImm plain = Plain(models);
  const std::unique_ptr<Detector> imm = design->Start();
  HealthyFilter filter(healthy);
  const Remainder remainder(healthy);
  FrameData data(healthy.model);
  Estimate estimate{filter.state(), filter.state(), data.outputs, plain.probabilities};
  for (const Frame& frame : Frames(spec, 1)) {
    Tuning tuning(2, 3);
    if (frame.number >= 20 && frame.number < 80) tuning.noise_root.diagonal() << 3, 2, 0;
    filter.Retune(tuning);
    for (int j = 0; j < kModes; ++j)
      plain.models[j].R = models[j].R + tuning.noise_root.cwiseAbs2();
    data.number = frame.number;
    data.previous_inputs = std::exchange(data.inputs, ToVector(frame.inputs));
    data.outputs = ToVector(frame.outputs);
    filter.Step(data.previous_inputs, data.inputs, data.outputs);
    imm->Step({data, filter, remainder, false});
    imm->Refine(estimate);
    plain.Step(data.inputs, data.outputs);
    ASSERT_LT((estimate.mode_probabilities - plain.probabilities).norm(), 1e-8) << frame.number;
    ASSERT_LT((estimate.state - plain.combined.x).norm(), 1e-8) << frame.number;
  }
}

}  // namespace
}  // namespace faultline
