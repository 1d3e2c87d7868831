#include <gmock/gmock.h>

#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

PlantSpec ThreeSensors(int seed = 1) {
  Random random(seed);
  return RandomPlant(random, 3, 1, 3);
}

std::vector<Frame> Moving(const PlantSpec& spec, int64_t frames, int seed = 1) {
  return Simulate(
      spec, {.frames = frames, .inputs = {{.name = "u1", .amplitude = 3, .period = 50}}}, seed);
}

// Sensors y0, y1, ... of white noise alone. Only the first has a listed fault.
PlantSpec Separate(int sensors) {
  PlantSpec spec = ScalarPlant(0, 0);
  spec.outputs.resize(sensors);
  for (int i = 0; i < sensors; ++i) spec.outputs[i].name = absl::StrCat("y", i);
  spec.model.C = Rows(sensors, List{0});
  spec.faults = {{.name = "y0", .sensor = "y0"}};
  return spec;
}

// A level that creeps under a sensor whose steps of 1 dwarf its noise.
PlantSpec CoarseLevel() {
  PlantSpec spec = ScalarPlant(0.99, 1e-4);
  spec.inputs = {{.name = "u1"}};
  spec.model.B = 0.01;
  spec.model.R = 0.1;
  return spec;
}

std::vector<Frame> CoarseFrames(int seed) {
  PlantSpec truth = CoarseLevel();
  truth.model.R = 1e-4;
  std::vector<Frame> frames = Simulate(
      truth, {.frames = 3000, .inputs = {{.name = "u1", .steps = {{200, 9}, {2000, -20}}}}}, seed);
  for (Frame& frame : frames) frame.outputs[0] = std::round(frame.outputs[0]);
  return frames;
}

TEST(Stuck, IsFoundInAFewFramesAndClearsWhenTheSensorMoves) {
  PlantSpec spec = ThreeSensors();
  spec.outputs[1].offset = 70;
  std::vector<Frame> frames = Moving(spec, 600);
  Freeze(frames, 1, 300, 500);
  Trial trial(spec);
  ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("stuck y2")) << trial.Story();
  EXPECT_LE(trial.events()[0].frame, 305);
  EXPECT_EQ(trial.events()[0].best().onset, 299);
  EXPECT_DOUBLE_EQ(trial.events()[0].best().size, frames[299].outputs[1]);
  EXPECT_EQ(trial.verdicts()[0].frame, 500);
}

TEST(Stuck, IsNotACoarseSensorAtRestButIsOneThatMissesAMove) {
  for (const std::optional<double> resolution : {std::optional<double>(), {1}}) {
    PlantSpec spec = CoarseLevel();
    spec.outputs[0].resolution = resolution;
    spec.detectors.health = {.drift = 3};
    std::vector<Frame> frames = CoarseFrames(1);
    EXPECT_THAT(Trial(spec).Run(frames).Labels(), IsEmpty());
    spec.detectors.glr = {.threshold = 200};
    Freeze(frames, 0, 1990, 3000);
    Trial trial(spec);
    ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("stuck y")) << trial.Story();
    EXPECT_LT(trial.events()[0].frame, 2040);
  }
}

TEST(Stuck, LearnsHowOftenASensorRepeats) {
  // Rounded to two deviations, it repeats every other value, and at times twenty in a row.
  const PlantSpec spec = ScalarPlant(0, 0);
  std::vector<Frame> frames = Simulate(spec, {.frames = 100'000}, 1);
  for (Frame& frame : frames) frame.outputs[0] = 2 * std::round(frame.outputs[0] / 2.4);
  Freeze(frames, 0, 99'800, 100'000);
  Trial trial(spec);
  ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("stuck y")) << trial.Story();
  EXPECT_GT(trial.events()[0].frame, 99'800);
}

TEST(Stuck, IsNotSuspectedForLongAmongManySensorsThatRepeatAtTimes) {
  constexpr int kSensors = 60;
  PlantSpec spec = Separate(kSensors);
  std::vector<Frame> frames = Simulate(spec, {.frames = 320}, 1);
  for (Frame& frame : frames) {
    for (double& output : frame.outputs) output = std::round(2 * output) / 2;
  }
  Spoil(frames, 0, 300, 320, [](int) { return 10; });
  Trial trial(spec);
  ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("y0"));
  EXPECT_LE(trial.events()[0].frame, 305);
}

TEST(Stuck, IsNotASignalWithoutNoiseThatComesToRest) {
  PlantSpec spec = CoarseLevel();
  spec.model.A = 0.8;
  Trial trial(spec);
  double level = 0;
  for (int k = 0; k < 1000; ++k, level = 0.8 * level + 1) trial.Step({100}, {level});
  EXPECT_THAT(trial.Labels(), IsEmpty()) << trial.Story();
}

TEST(Stuck, OnEverySensorAtOnceIsOneAlarm) {
  std::vector<Frame> frames = Moving(ThreeSensors(), 400);
  for (const int output : {0, 1, 2}) Freeze(frames, output, 300, 400);
  Trial trial(ThreeSensors());
  ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre(testing::StartsWith("stuck")))
      << trial.Story();
  EXPECT_EQ(trial.verdicts()[0].alarm.companions.size(), 2);
}

TEST(Stuck, AtZeroIsADeadSensorIfThePlantListsThat) {
  const PlantSpec spec = BusyPlant(2);
  std::vector<Frame> frames = Moving(spec, 500);
  for (int k = 200; k < 400; ++k) frames[k].outputs[1] = 0;
  Trial trial(spec);
  EXPECT_THAT(trial.Run(frames).Labels(), ElementsAre("y2_dead")) << trial.Story();
}

TEST(Stuck, FromTheFirstFrameIsFoundByADeclaredResolution) {
  PlantSpec spec = ScalarPlant(0, 0);
  spec.outputs[0].resolution = 0.01;
  Trial trial(spec);
  for (int k = 0; k < 50; ++k) trial.Step({}, {0.25});
  EXPECT_THAT(trial.Labels(), ElementsAre("stuck y"));
}

TEST(Stuck, EndsEvenIfTheSensorComesBackBiasedAndRepeatsEachValue) {
  std::vector<Frame> frames = Moving(ThreeSensors(), 1000);
  Spoil(frames, 0, 600, 1000, [](int) { return 30; });
  for (int k = 1; k < 1000; k += 2) Freeze(frames, 0, k, k + 1);
  Freeze(frames, 0, 300, 600);
  Trial trial(ThreeSensors());
  ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("stuck y1", "y1")) << trial.Story();
  EXPECT_LT(trial.verdicts()[0].frame, 610);
}

TEST(Stuck, FoundLateLeavesOlderAlarmsAlone) {
  // A bias on a random walk shows only as it begins, so it could not be found again.
  PlantSpec spec = CoarseLevel();
  spec.outputs = {{.name = "level", .resolution = 1}, {.name = "walk"}};
  spec.faults = {{.name = "level", .sensor = "level"}, {.name = "walk", .sensor = "walk"}};
  spec.model = {
      .A = List{0.99, 1}, .B = List{0.01, 0}, .C = 1.0, .Q = List{1e-6, 0.1}, .R = List{0.1, 1}};
  std::vector<Frame> frames =
      Simulate(spec, {.frames = 1200, .inputs = {{.name = "u1", .steps = {{1000, 20}}}}}, 1);
  for (Frame& frame : frames) frame.outputs[0] = 0;
  Spoil(frames, 1, 300, 1200, [](int) { return 30; });
  Trial trial(spec);
  EXPECT_THAT(trial.Run(frames).Labels(), ElementsAre("walk", "stuck level")) << trial.Story();
  EXPECT_EQ(trial.diagnoser().open_alarms().size(), 2);
}

TEST(Stuck, OnTopOfABiasIsAnAlarmOfItsOwn) {
  std::vector<Frame> frames = Moving(ThreeSensors(), 900);
  Spoil(frames, 0, 200, 900, [](int) { return 10; });
  Freeze(frames, 0, 500, 700);
  Trial trial(ThreeSensors());
  ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("y1", "stuck y1")) << trial.Story();
  EXPECT_EQ(trial.diagnoser().open_alarms().at(0).id, 1);
}

TEST(Resolution, ExcusesAnOffsetOfUpToHalfAStep) {
  PlantSpec spec = ScalarPlant(0, 0);
  spec.outputs[0].resolution = 3.4;
  Trial trial(spec);
  for (int k = 0; k < 500; ++k) trial.Step({}, {1.5});
  EXPECT_THAT(trial.Labels(), IsEmpty());
  for (int k = 0; k < 50; ++k) trial.Step({}, {4.9});
  EXPECT_THAT(trial.Labels(), ElementsAre("y"));

  spec.outputs[0].resolution = 6;
  EXPECT_THAT(Design(spec)->warnings().at(0).message, testing::HasSubstr("a variance of 3, but R"));
}

TEST(Hold, LeavesRepeatsOut) {
  PlantSpec spec = ThreeSensors();
  std::vector<Frame> held = Moving(spec, 1000);
  std::vector<Frame> sparse = held;
  // Every other sample is a frame late, and the first is of unknown age.
  const auto is_sample = [](int k) { return k % 20 == 3 || k % 20 == 14; };
  for (int k = 1; k < 1000; ++k) Freeze(held, 0, k, is_sample(k) ? k : k + 1);
  Spoil(sparse, 0, 0, 1000, [&](int k) { return is_sample(k) ? 0 : kNaN; });
  for (std::vector<Frame>* frames : {&held, &sparse})
    frames->erase(frames->begin() + 501, frames->begin() + 506);
  spec.outputs[0].hold = 10;
  Trial trial(spec);
  EXPECT_THAT(trial.Run(held).Labels(), IsEmpty()) << trial.Story();
  EXPECT_EQ(trial.diagnoser().Describe().state,
            Trial(spec).Run(sparse).diagnoser().Describe().state);

  Freeze(held, 0, 801, 995);
  EXPECT_THAT(Trial(spec).Run(held).Labels(), ElementsAre("stuck y1"));
}

TEST(Missing, IsRaisedAfterSoManyFramesAndClearedByAValue) {
  std::vector<Frame> frames = Moving(ThreeSensors(), 600);
  Spoil(frames, 2, 100, 129, [](int) { return kNaN; });
  Spoil(frames, 2, 300, 500, [](int) { return kNaN; });
  Trial trial(ThreeSensors());
  ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("missing y3")) << trial.Story();
  EXPECT_EQ(std::tuple(trial.events()[0].frame, trial.events()[0].best().onset,
                       trial.verdicts()[0].frame),
            std::tuple(329, 300, 500));
}

TEST(Missing, IsFoundOnAPlantsOnlySensorButNotInAGap) {
  Trial trial(ScalarPlant(0.5, 1));
  trial.Step({0, {}, {1}});
  trial.Step({500, {}, {0}});
  EXPECT_THAT(trial.Labels(), IsEmpty());
  for (int k = 0; k < 40; ++k) trial.Step({}, {kNaN});
  EXPECT_THAT(trial.Labels(), ElementsAre("missing y"));
}

TEST(Missing, OnMoreChannelsThanThereAreAlarmsLeavesRoomForABias) {
  constexpr int kSensors = 100;
  const PlantSpec spec = Separate(kSensors);
  std::vector<Frame> frames = Simulate(spec, {.frames = 700}, 1);
  for (int i = 1; i < kSensors; ++i) Spoil(frames, i, 6 * i, 700, [](int) { return kNaN; });
  Spoil(frames, 0, 680, 700, [](int) { return 30; });
  Trial trial(spec);
  EXPECT_EQ(trial.Run(frames).Labels().back(), "y0");
  size_t named = 0;
  for (const Alarm& alarm : trial.diagnoser().open_alarms()) named += 1 + alarm.companions.size();
  EXPECT_EQ(named, kSensors);
}

TEST(Missing, LearnsThatAChannelIsSparse) {
  std::vector<Frame> frames = Moving(ThreeSensors(), 5000);
  Random random(1);
  Spoil(frames, 0, 0, 5000, [&](int) { return random.Uniform() < 0.1 ? 0 : kNaN; });
  Spoil(frames, 1, 0, 5000, [](int k) { return k % 60 == 0 ? 0 : kNaN; });
  // The first long wait cannot be known to be usual.
  Trial trial(ThreeSensors());
  EXPECT_THAT(trial.Run(frames).Labels(), ElementsAre("missing y2")) << trial.Story();
}

TEST(Missing, OnAnInputThatGoesOnMovingIsNoFaultOfItsActuator) {
  for (int seed = 0; seed < 10; ++seed) {
    PlantSpec spec = ThreeSensors(seed);
    if (seed % 2 == 1) spec.model.D = List{1, 0, -2};
    std::vector<Frame> frames = Moving(spec, 800, seed);
    for (int k = 300; k < 600; ++k) frames[k].inputs[0] = kNaN;
    Trial trial(spec);
    EXPECT_THAT(trial.Run(frames).Labels(), ElementsAre("missing u1")) << trial.Story();
  }
}

TEST(Spike, IsReportedAndUndoneAndRaisesNothing) {
  for (const double size : {-12.0, 1e3, 1e9}) {
    const PlantSpec spec = ThreeSensors();
    std::vector<Frame> spiked = Moving(spec, 400);
    std::vector<Frame> missing = spiked;
    spiked[200].outputs[1] += size;
    missing[200].outputs[1] = kNaN;
    Trial trial(spec);
    Trial without(spec);
    for (int k = 0; k < 400; ++k) {
      const FrameResult& result = trial.Step(spiked[k]);
      ASSERT_EQ(result.estimates, without.Step(missing[k]).estimates) << k;
      EXPECT_NEAR(result.residuals[1], k == 200 ? size : 0, 6);
      EXPECT_NEAR(trial.Signal("health.spike.y2"), k == 201 ? size : 0, k == 201 ? 5 : 0);
    }
    EXPECT_THAT(trial.Labels(), IsEmpty());
  }
}

TEST(Spike, OfAWholeFrameOrBesideAGapOrOnTopOfAFaultRaisesNothing) {
  const PlantSpec spec = ThreeSensors();
  std::vector<Frame> frames = Moving(spec, 800);
  frames[100].outputs = {-999, -999, -999};
  frames[200].outputs[0] = 500;
  frames[255].outputs[1] = -9999;
  frames[300].outputs[0] = 500;
  frames[301].outputs[2] = 500;
  Spoil(frames, 1, 400, 800, [](int k) { return k == 100 ? 300 : 10; });
  frames[600].outputs[2] = 500;
  frames.erase(frames.begin() + 250, frames.begin() + 255);
  frames.erase(frames.begin() + 201, frames.begin() + 205);
  Trial trial(spec);
  ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("y2")) << trial.Story();
  EXPECT_NEAR(trial.verdicts()[0].best().size, 10, 1);
}

TEST(Spike, IsStillSeenByTheImm) {
  PlantSpec spec = BusyPlant(2);
  std::vector<Frame> frames = Moving(spec, 300);
  frames[200].outputs[0] = 0;
  Trial with_health(spec);
  spec.detectors.imm.emplace();
  Trial alone(spec);
  for (const Frame& frame : frames)
    ASSERT_EQ(with_health.Step(frame).mode_probabilities, alone.Step(frame).mode_probabilities);
  EXPECT_THAT(alone.Labels(), ElementsAre("y1_dead"));
  EXPECT_THAT(with_health.Labels(), IsEmpty());
}

TEST(Drift, IsFoundWellBeforeTheGlrFindsIt) {
  PlantSpec spec = ScalarPlant(0, 0);
  const auto all = Design(spec);
  spec.detectors.glr.emplace();
  const auto glr = Design(spec);
  double delays[2] = {};
  for (int seed = 0; seed < 20; ++seed) {
    const std::vector<Frame> frames = Simulate(
        spec, {.frames = 5000, .faults = {{.sensor = "y", .size = 2, .ramp = 5000}}}, seed);
    Trial trial(all);
    ASSERT_FALSE(trial.Run(frames).events().empty());
    EXPECT_EQ(trial.verdicts().back().fault, "y") << trial.Story();
    delays[0] += static_cast<double>(trial.events()[0].frame);
    delays[1] += static_cast<double>(Trial(glr).Run(frames).events().at(0).frame);
  }
  EXPECT_LT(delays[0], 0.8 * delays[1]);
}

TEST(Drift, AloneNamesSizesAndClearsAnOffset) {
  for (const double size : {-1.0, 20.0}) {
    PlantSpec spec = ThreeSensors();
    spec.detectors.health.emplace();
    std::vector<Frame> frames = Moving(spec, 1200);
    Spoil(frames, 2, 200, 900, [&](int) { return size; });
    Trial trial(spec);
    ASSERT_THAT(trial.Run(frames).Labels(), ElementsAre("y3")) << trial.Story();
    EXPECT_NEAR(trial.verdicts()[0].best().size / size, 1, 0.3) << trial.Story();
    EXPECT_THAT(trial.verdicts()[0].frame, testing::AllOf(testing::Ge(900), testing::Le(1050)));
  }
}

TEST(Health, RefusesBadOptions) {
  for (const auto& [options, field] :
       {std::pair{HealthOptions{.missing_after = 0}, "missing_after"},
        {{.spike = -1}, "spike"},
        {{.drift = 9}, "drift"}}) {
    PlantSpec spec = ThreeSensors();
    spec.detectors.health = options;
    EXPECT_TRUE(Fails(DiagnoserDesign::Create(Unwrap(ResolvePlant(spec))).status(),
                      absl::StatusCode::kInvalidArgument, {"detectors.health.", field}));
  }
}

}  // namespace
}  // namespace faultline
