#include <gtest/gtest.h>

#include "tests/support/random_plant.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// Calls `check` with a trial of the scenario on each of some random plants, and returns the share
// that pass. The rate is low enough for no false alarm to get in the way.
template <typename Check>
double ShareOfPlants(const Scenario& scenario, Check check) {
  constexpr int kPlants = 40;
  int passed = 0;
  for (int seed = 0; seed < kPlants; ++seed) {
    Random random(seed);
    PlantSpec spec = RandomPlant(random, 2 + seed % 3, 1, 4);
    spec.false_alarm_rate = 1e-6;
    if (seed % 4 == 0) spec.model.noise_ar = List{0.5};
    std::vector<Frame> frames = Simulate(spec, scenario, seed);
    for (Frame& frame : frames) {
      if (seed % 2 == 1 && random.Uniform() < 0.05) frame.outputs[frame.number % 4] = kNaN;
    }
    Trial trial(spec);
    if (check(trial.Run(frames).verdicts())) {
      ++passed;
    } else {
      std::cout << "Seed " << seed << ":\n" << trial.Story();
    }
  }
  return static_cast<double>(passed) / kPlants;
}

bool Is(const Event& event, const std::string& fault, int64_t onset, double size) {
  return event.fault == fault && std::abs(event.best().onset - onset) <= 5 &&
         std::abs(event.best().size / size - 1) < 0.2;
}

bool ClearedSoonAfter(const Event& event, int64_t frame) {
  return event.kind == AlarmChange::kCleared && event.frame > frame && event.frame <= frame + 40;
}

TEST(Glr, ABiasThatLastsIsOneAlarmThatLasts) {
  const Scenario scenario{.frames = 5000, .faults = {{.sensor = "y2", .size = 4, .from = 300}}};
  EXPECT_EQ(1, ShareOfPlants(scenario, [](const std::vector<Event>& alarms) {
              return alarms.size() == 1 && Is(alarms[0], "y2", 300, 4) &&
                     alarms[0].kind != AlarmChange::kCleared;
            }));
}

TEST(Glr, TheAlarmClearsWhenTheBiasEnds) {
  for (const Injection& fault :
       {Injection{.sensor = "y1", .size = -5, .from = 300, .to = 899},
        Injection{.actuator = "u1", .size = -15, .from = 300, .to = 899}}) {
    EXPECT_EQ(1, ShareOfPlants(
                     {.frames = 1500, .faults = {fault}}, [&](const std::vector<Event>& alarms) {
                       return alarms.size() == 1 &&
                              Is(alarms[0], fault.sensor + fault.actuator, 300, *fault.size) &&
                              ClearedSoonAfter(alarms[0], 899);
                     }));
  }
}

TEST(Glr, ASecondFaultDuringTheFirstIsASecondAlarm) {
  for (const int64_t second : {315, 600}) {
    const Scenario scenario{.frames = 1500,
                            .faults = {{.sensor = "y1", .size = 20, .from = 300, .to = 899},
                                       {.sensor = "y3", .size = -5, .from = second, .to = 1199}}};
    EXPECT_GE(ShareOfPlants(scenario,
                            [&](const std::vector<Event>& alarms) {
                              return alarms.size() == 2 && Is(alarms[0], "y1", 300, 20) &&
                                     ClearedSoonAfter(alarms[0], 899) &&
                                     Is(alarms[1], "y3", second, -5) &&
                                     ClearedSoonAfter(alarms[1], 1199);
                            }),
              0.95);
  }
}

TEST(Glr, ABiasThatGrowsOrStepsIsStillOneAlarm) {
  const Injection ramp{.sensor = "y4", .size = 100, .from = 300, .to = 999, .ramp = 400};
  const Injection step{.sensor = "y4", .size = -40, .from = 800, .to = 999};
  EXPECT_GE(ShareOfPlants({.frames = 1300, .faults = {ramp, step}},
                          [](const std::vector<Event>& alarms) {
                            return alarms.size() == 1 && alarms[0].fault == "y4" &&
                                   std::abs(alarms[0].best().size - 60) < 3 &&
                                   ClearedSoonAfter(alarms[0], 999);
                          }),
            0.9);
}

TEST(Glr, AFaultThatComesBackIsANewAlarm) {
  const Scenario scenario{.frames = 500,
                          .faults = {{.sensor = "y1", .size = 10, .from = 300, .to = 319},
                                     {.sensor = "y1", .size = 10, .from = 340}}};
  EXPECT_EQ(1, ShareOfPlants(scenario, [](const std::vector<Event>& alarms) {
              return alarms.size() == 2 && ClearedSoonAfter(alarms[0], 319) &&
                     Is(alarms[1], "y1", 340, 10);
            }));
}

TEST(Glr, EveryAlarmClearsAfterASpellThatNoFaultExplains) {
  for (int seed = 0; seed < 40; ++seed) {
    Random random(seed);
    const PlantSpec spec = RandomPlant(random, 3, 2, 2 + seed % 2);
    std::vector<Frame> frames = Simulate(spec, {.frames = 1500}, seed);
    for (int k = 200; k < 400; ++k) {
      for (double& output : frames[k].outputs) output += 20 * random.Normal();
    }
    Trial trial(spec);
    EXPECT_FALSE(trial.Run(frames).events().empty());
    EXPECT_EQ(trial.diagnoser().open_alarms().size(), 0) << "seed " << seed;
  }
}

TEST(Glr, AFitThatRunsAwayIsGivenUp) {
  // One output can be fitted perfectly by a new step at every frame, and often unstably.
  for (int seed = 0; seed < 60; ++seed) {
    Random random(seed);
    const PlantSpec spec = RandomPlant(random, 3, 3, 1);
    std::vector<Frame> frames = Simulate(spec, {.frames = 1500}, seed);
    for (int k = 300; k < (seed % 2 == 0 ? 400 : 301); ++k)
      frames[k].outputs[0] += seed % 2 == 0 ? 100 * random.Normal() : 1e9;
    Trial trial(spec);
    EXPECT_EQ(trial.Run(frames).diagnoser().open_alarms().size(), 0) << "seed " << seed;
  }
}

TEST(Glr, AFaultThatIsFoundAfterItsOnsetLeftTheWindowStillClears) {
  PlantSpec spec = ScalarPlant(0.999, 1e-6);
  spec.inputs = {{.name = "u"}};
  spec.model.B = 0.01;
  const auto design = Design(spec);
  EXPECT_NE(design->warnings().at(0).message.find("Raise detectors.glr.window"), std::string::npos);
  for (int seed = 0; seed < 10; ++seed) {
    Trial trial(design);
    const std::vector<Frame> frames = Simulate(
        spec, {.frames = 5000, .faults = {{.actuator = "u", .size = -3, .from = 2000, .to = 3999}}},
        seed);
    trial.Run({frames.begin(), frames.begin() + 4000});
    EXPECT_EQ(trial.diagnoser().open_alarms().size(), 1) << trial.Story();
    EXPECT_EQ(trial.Run({frames.begin() + 4000, frames.end()}).diagnoser().open_alarms().size(), 0)
        << trial.Story();
  }
}

TEST(Glr, TheAlarmOutlastsAFilterThatGrowsUsedToTheBias) {
  // On a random walk, the filter takes a sensor's bias for the state within a few frames.
  const PlantSpec spec = ScalarPlant(1, 0.1);
  const auto design = Design(spec);
  for (int seed = 0; seed < 10; ++seed) {
    Trial trial(design);
    trial.Run(Simulate(
        spec, {.frames = 4000, .faults = {{.sensor = "y", .size = 12, .from = 200, .to = 3199}}},
        seed));
    ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
    EXPECT_TRUE(Is(trial.verdicts()[0], "y", 200, 12)) << trial.Story();
    EXPECT_GE(trial.verdicts()[0].frame, 3200) << trial.Story();
    EXPECT_EQ(trial.verdicts()[0].kind, AlarmChange::kCleared) << trial.Story();
  }
}

TEST(Glr, ListsFaultsThatCannotBeToldApartWithTheirOwnSizes) {
  PlantSpec spec = ScalarPlant(0.5, 0.1);
  spec.faults = {{.name = "leak", .Bf = -1.0}, {.name = "inflow", .Bf = 4.0}};
  Trial trial(spec);
  trial.Run(
      Simulate(spec, {.frames = 400, .faults = {{.fault = "leak", .size = 8, .from = 100}}}, 1));
  ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
  const std::vector<Candidate> candidates = trial.verdicts()[0].alarm.candidates;
  ASSERT_EQ(candidates.size(), 2);
  EXPECT_NEAR(candidates[0].size, 8, 0.8);
  EXPECT_NEAR(candidates[1].size, -candidates[0].size / 4, 1e-9);
  EXPECT_EQ(candidates[1].probability, 0.5);
}

TEST(Glr, RenamesTheFaultWhenEvidenceComesLongAfterTheWindow) {
  // Both faults add 5 to the first sensor; only one also shows, faintly, on the second.
  PlantSpec spec = ScalarPlant(0, 0);
  spec.outputs.push_back({.name = "z"});
  spec.model.C = List{0, 0};
  spec.faults = {{.name = "one", .Df = List{1, 0}}, {.name = "both", .Df = List{1, 0.02}}};
  const auto design = Design(spec);
  for (int seed = 0; seed < 20; ++seed) {
    Trial trial(design);
    trial.Run(Simulate(
        spec, {.frames = 6000, .faults = {{.fault = "both", .size = 5, .from = 100}}}, seed));
    ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
    EXPECT_EQ(trial.events()[0].alarm.candidates.size(), 2);
    EXPECT_EQ(trial.verdicts()[0].fault, "both") << trial.Story();
    EXPECT_EQ(trial.verdicts()[0].alarm.candidates.size(), 1) << trial.Story();
  }
}

// The mean number of faulty frames until `alarms` says so, from a healthy steady state.
template <typename Start>
double MeanDelay(Start start, int runs) {
  Random random(2);
  double sum = 0;
  for (int run = 0; run < runs;) {
    auto alarms = start();
    int frame = -60;
    while (!alarms(random.Normal() + (frame >= 0 ? 1 : 0))) ++frame;
    sum += std::max(frame + 1, 0);
    run += frame >= 0 ? 1 : 0;
  }
  return sum / runs;
}

TEST(Glr, IsNearlyAsQuickAsACusumThatKnowsTheSize) {
  PlantSpec spec = ScalarPlant(0, 0);
  spec.false_alarm_rate = 1e-3;
  spec.detectors.glr.emplace();
  const auto design = Design(spec);
  const auto start_glr = [&] {
    return [diagnoser = std::make_shared<Diagnoser>(design)](double y) {
      const auto changes = diagnoser->Step(diagnoser->next_frame(), {}, {y}).changes;
      return !changes.empty() && changes[0].kind == AlarmChange::kRaised;
    };
  };
  constexpr int kFrames = 5'000'000;
  Random random(1);
  const auto glr = start_glr();
  double alarms = 0;
  for (int frame = 0; frame < kFrames; ++frame) alarms += glr(random.Normal()) ? 1 : 0;

  // Siegmund's approximation: false alarms are 2 (e^b - b - 1) frames apart, for b = level + 1.166.
  const double level = std::log(kFrames / alarms / 2) - 1.166;
  const auto start_cusum = [&] {
    return [level, sum = 0.0](double y) mutable {
      return (sum = std::max(0.0, sum + y - 0.5)) > level;
    };
  };
  const double ratio = MeanDelay(start_glr, 3000) / MeanDelay(start_cusum, 3000);
  std::cout << "One false alarm in " << kFrames / alarms << " frames; delay ratio " << ratio
            << "\n";
  EXPECT_LE(ratio, 1.25);
}

TEST(Glr, TakesTheFaultOutOfTheEstimates) {
  PlantSpec spec = ScalarPlant(0.95, 0.01);
  spec.outputs[0].offset = 50;
  Trial trial(spec);
  trial.Run(
      Simulate(spec, {.frames = 500, .faults = {{.sensor = "y", .size = 30, .from = 100}}}, 1));
  EXPECT_NEAR(trial.diagnoser().Describe().estimates[0], 50, 1);
}

}  // namespace
}  // namespace faultline
