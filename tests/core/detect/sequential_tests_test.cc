#include <cmath>
#include <set>

#include "core/analyze/distinguishability.h"
#include "core/detect/minimal_candidates.h"
#include "core/detect/test_bank.h"
#include "core/diagnose/wording.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// Faults 0 to 5 are on the sensors y1 to y6, and 6 and 7 on the inputs.
PlantSpec Redundant(int seed, TestsOptions options = {}) {
  Random random(seed);
  PlantSpec spec = RandomPlant(random, 2, 2, 6);
  spec.detectors.tests = options;
  return spec;
}

PlantSpec WithEveryDetector(PlantSpec spec) {
  spec.detectors = {
      {}, GlrOptions(), FirBankOptions(), NoiseOptions(), HealthOptions(), spec.detectors.tests};
  return spec;
}

std::vector<Frame> Play(const PlantSpec& spec, std::vector<Injection> faults, int seed,
                        int frames = 400) {
  return Simulate(
      spec, {.frames = frames, .inputs = {{.name = "u1", .noise = 2}}, .faults = std::move(faults)},
      seed);
}

// The faults of the alarm's likeliest explanation, those of other alarms too.
std::set<int> Named(const Event& event) {
  std::set<int> faults = {event.best().fault};
  for (const Candidate& other : event.alarm.companions) {
    if (other.GoesWith(0)) faults.insert(other.fault);
  }
  return faults;
}

TestSpace Space(const PlantSpec& spec, int frames) {
  return Unwrap(DesignTestSpace(Unwrap(ResolvePlant(spec)), frames));
}

TEST(MinimalCandidates, AreTheMinimalHittingSetsOfTheConflicts) {
  const TestSpace space = Space(Redundant(1), 1);
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const int most = 1 + trial % 4;
    MinimalCandidates candidates(space, most, 0);
    std::vector<FaultSet> conflicts(1 + trial % 7);
    for (FaultSet& conflict : conflicts) {
      conflict = static_cast<FaultSet>(256 * random.Uniform());
      candidates.Refute(~conflict);
    }
    const auto hits = [&](FaultSet set) {
      return std::all_of(conflicts.begin(), conflicts.end(),
                         [&](FaultSet conflict) { return (conflict & set) != 0; });
    };
    std::multiset<FaultSet> expected;
    for (FaultSet set = 0; set < 256; ++set) {
      bool minimal = hits(set) && std::popcount(set) <= most;
      ForEach(set, [&](Index fault) { minimal = minimal && !hits(set & ~Only(fault)); });
      if (minimal) expected.insert(set);
    }
    std::multiset<FaultSet> found;
    for (const MinimalCandidate& candidate : candidates.all()) found.insert(candidate.faults);
    EXPECT_EQ(found, expected) << trial;
  }
}

TEST(TestBank, ReachesItsShareOfTheDistinguishabilityWithTheFewestTests) {
  for (int seed = 0; seed < 10; ++seed) {
    const PlantSpec spec = Redundant(seed);
    const TestSpace space = Space(spec, 8);
    Supervisor supervisor;
    const Vector best = Unwrap(Analyze(Unwrap(ResolvePlant(spec)),
                                       {.window = {8}, .against = {{"y2", "u1"}}}, supervisor))
                            .against.col(0);
    const FaultSet candidate = Only(1) | Only(6);
    TestBank bank(space, 2, 0.4, 4, 16);
    const auto tests = bank.Watch(candidate);
    for (Index fault = 0; fault < 8; ++fault) {
      double reach = 0;
      for (const TestBank::Test& test : tests) reach = std::max(reach, test.reach[fault]);
      EXPECT_GE(reach + 1e-12, 0.4 * 2 * best[fault]);
      EXPECT_LE(reach, 2 * best[fault] + 1e-9);
    }
    TestMaker maker(space, 16);
    maker.Decouple(candidate);
    for (FaultSet fewer = 0; fewer < 256; ++fewer) {
      if (std::popcount(fewer) >= std::ssize(tests) || !Holds(maker.shown(), fewer)) continue;
      FaultSet served = 0;
      ForEach(fewer, [&](Index test) {
        ForEach(maker.shown(), [&](Index fault) {
          if (std::pow(maker.Test(test).dot(space.Constant(fault)), 2) >= 0.8 * best[fault])
            served |= Only(fault);
        });
      });
      EXPECT_NE(served, maker.shown()) << seed;
    }
    bank.Release(candidate);
    bank.Prune();
    EXPECT_TRUE(bank.tests().empty());
  }
}

TEST(SequentialTests, MakeOneAlarmOfTwoFaultsThatBeginTogetherAndSeeItEnd) {
  for (int seed = 0; seed < 20; ++seed) {
    const PlantSpec spec = seed % 2 == 0 ? Redundant(seed) : WithEveryDetector(Redundant(seed));
    Trial trial(spec);
    trial.Run(Play(spec,
                   {{.sensor = "y2", .size = 15, .from = 100, .to = 249},
                    {.actuator = "u2", .size = -12, .from = 100, .to = 249}},
                   seed));
    ASSERT_EQ(trial.verdicts().size(), 1) << seed << trial.Story();
    const Event last = trial.verdicts()[0];
    EXPECT_EQ(last.kind, AlarmChange::kCleared) << seed;
    EXPECT_NEAR(last.frame, 270, 25) << seed;
    EXPECT_THAT(Named(last), ElementsAre(1, 7)) << seed << trial.Story();
    EXPECT_NEAR(last.best().onset, 100, 1) << seed;
    EXPECT_NEAR(last.best().size, last.best().fault == 1 ? 15 : -12, 2.5) << seed;
    EXPECT_TRUE(last.alarm.detectors[trial.diagnoser().design().detectors().size() - 1]) << seed;
  }
}

TEST(SequentialTests, GiveALaterFaultItsOwnAlarmAndEndEachByItself) {
  for (int seed = 0; seed < 20; ++seed) {
    const PlantSpec spec = seed % 2 == 0 ? Redundant(seed) : WithEveryDetector(Redundant(seed));
    Trial trial(spec);
    trial.Run(Play(spec,
                   {{.sensor = "y5", .size = 10, .from = 80, .to = 299},
                    {.sensor = "y1", .size = -10, .from = 200}},
                   seed));
    ASSERT_THAT(trial.Labels(), ElementsAre("y5", "y1")) << seed << trial.Story();
    EXPECT_EQ(trial.verdicts()[0].kind, AlarmChange::kCleared) << seed;
    EXPECT_THAT(Named(trial.verdicts()[1]), ElementsAre(0)) << seed;
    EXPECT_EQ(trial.diagnoser().open_alarms().size(), 1);
    if (seed % 2 != 0) continue;
    const Event second = trial.events(AlarmChange::kRaised).at(1);
    EXPECT_THAT(Named(second), ElementsAre(0, 4)) << seed;
    EXPECT_TRUE(second.alarm.companions.at(0).elsewhere);
    EXPECT_THAT(Summarize(second.alarm, trial.diagnoser().design().plant()),
                testing::Not(HasSubstr("y5")));
  }
}

// For a while, the window holds all three.
TEST(SequentialTests, DoNotHandAnEndedFaultsAlarmToTheNext) {
  for (int seed = 0; seed < 10; ++seed) {
    const PlantSpec spec = seed % 2 == 0 ? Redundant(seed) : WithEveryDetector(Redundant(seed));
    Trial trial(spec);
    trial.Run(Play(spec,
                   {{.sensor = "y1", .size = 20, .from = 60, .to = 199},
                    {.sensor = "y2", .size = 30, .from = 130},
                    {.sensor = "y3", .size = -20, .from = 210}},
                   seed, 500));
    ASSERT_THAT(trial.Labels(), ElementsAre("y1", "y2", "y3")) << seed << trial.Story();
    EXPECT_EQ(trial.verdicts()[0].kind, AlarmChange::kCleared) << seed;
    EXPECT_LT(trial.verdicts()[0].frame, 260) << seed;
    EXPECT_NEAR(trial.verdicts()[2].best().onset, 210, 10) << seed;
  }
}

TEST(SequentialTests, FindAFurtherFaultBesideADeadSensorThatTheImmHasFound) {
  PlantSpec spec = Redundant(1);
  spec.outputs[0].offset = 50;
  spec.faults = {{.name = "dead", .sensor = "y1", .gain = 0},
                 {.name = "y2", .sensor = "y2"},
                 {.name = "y3", .sensor = "y3"}};
  spec.detectors.imm = ImmOptions();
  Trial trial(spec);
  trial.Run(
      Play(spec, {{.fault = "dead", .from = 100}, {.fault = "y2", .size = 12, .from = 250}}, 1));
  EXPECT_THAT(trial.Labels(), ElementsAre("dead", "y2")) << trial.Story();
}

TEST(SequentialTests, KeepAnAlarmWhileItsSensorIsSilentAndWorkOnSparseSamples) {
  const PlantSpec spec = Redundant(2);
  const std::function<bool(int64_t, int)> silences[] = {
      [](int64_t frame, int output) { return output == 1 && frame >= 200 && frame < 300; },
      [](int64_t frame, int output) { return output == 1 && frame % 30 != 0; },
      [](int64_t frame, int /*output*/) { return frame % 10 != 0; }};
  for (const auto& is_silent : silences) {
    std::vector<Frame> frames = Play(spec, {{.sensor = "y2", .size = 20, .from = 100}}, 1);
    for (int output = 0; output < 6; ++output)
      Spoil(frames, output, 0, 400, [&](int frame) { return is_silent(frame, output) ? kNaN : 0; });
    Trial trial(spec);
    EXPECT_THAT(trial.Run(frames).Labels(), ElementsAre("y2")) << trial.Story();
    EXPECT_TRUE(trial.events(AlarmChange::kCleared).empty()) << trial.Story();
  }
}

TEST(SequentialTests, DateAFaultThatWasThereFromTheStartToFrame0) {
  Trial trial(Redundant(1));
  trial.Run(Play(Redundant(1), {{.sensor = "y2", .size = 20}}, 1, 60));
  EXPECT_EQ(trial.verdicts().at(0).best().onset, 0);
}

// Any two of the three explain the data, and one of them with a fresh step fits the faults' end.
TEST(SequentialTests, DoNotTakeTheEndOfAFaultForTheStartOfItsEqual) {
  PlantSpec spec = Redundant(3);
  spec.faults = {{.name = "a", .sensor = "y1"},
                 {.name = "b", .sensor = "y2"},
                 {.name = "both", .Df = List{1, 1, 0, 0, 0, 0}}};
  for (int seed = 0; seed < 10; ++seed) {
    Trial trial(spec);
    trial.Run(Play(spec,
                   {{.fault = "both", .size = 22, .from = 100, .to = 299},
                    {.fault = "b", .size = -13, .from = 100, .to = 299}},
                   seed));
    ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
    EXPECT_EQ(trial.verdicts()[0].best().onset, 100);
    EXPECT_EQ(trial.verdicts()[0].alarm.candidates.size(), 3);
  }
}

TEST(SequentialTests, ListEverySetThatTheDataCannotTellApart) {
  PlantSpec spec = Redundant(3);
  spec.faults = {{.name = "a", .sensor = "y1"},
                 {.name = "b", .sensor = "y2"},
                 {.name = "both", .Df = List{1, 1, 0, 0, 0, 0}},
                 {.name = "c", .sensor = "y3"}};
  Trial trial(spec);
  trial.Run(Play(spec, {{.fault = "both", .size = 8, .from = 100}}, 1));
  const Alarm alarm = trial.verdicts().at(0).alarm;
  EXPECT_THAT(Summarize(alarm, trial.diagnoser().design().plant()),
              testing::MatchesRegex(
                  "the plant has the fault both.*; or else sensor y1 [^;]*, and sensor y2 [^;]*"));
  EXPECT_GT(alarm.candidates[0].probability, 0.9);
}

TEST(SequentialTests, NameAFaultOfAnyShapeAndSize) {
  const std::function<double(int)> shapes[] = {[](int k) { return 0.2 * k; },
                                               [](int k) { return 12 + 30 * std::sin(k / 3.0); },
                                               [](int) { return 1e6; }};
  for (int seed = 0; seed < 9; ++seed) {
    std::vector<Frame> frames = Play(Redundant(seed), {}, seed);
    Spoil(frames, 3, 100, 400, shapes[seed % 3]);
    Trial trial(Redundant(seed));
    EXPECT_THAT(trial.Run(frames).Labels(), ElementsAre("y4")) << seed << trial.Story();
  }
}

TEST(SequentialTests, SayUnknownOfMoreFaultsThanTheyAllowAndNameThemIfTheyMay) {
  const std::vector<Injection> three = {{.sensor = "y1", .size = 20, .from = 100, .to = 250},
                                        {.sensor = "y3", .size = -20, .from = 100, .to = 250},
                                        {.sensor = "y4", .size = 25, .from = 100, .to = 250}};
  for (const int most : {2, 3}) {
    const PlantSpec spec = Redundant(2, {.max_faults = most});
    Trial trial(spec);
    ASSERT_EQ(trial.Run(Play(spec, three, 1)).verdicts().size(), 1) << trial.Story();
    const Event last = trial.verdicts()[0];
    EXPECT_EQ(last.kind, AlarmChange::kCleared);
    EXPECT_EQ(Named(last), (most == 2 ? std::set{-1} : std::set{0, 2, 3}));
  }
}

// A running test is worked out once a frame, and a new one on 40 windows.
TEST(SequentialTests, TryNewTestsOnTheRecentFrames) {
  const PlantSpec spec = Redundant(4, {.window = 10});
  Trial trial(spec);
  double most = 0;
  for (const Frame& frame : Play(spec, {{.sensor = "y1", .size = 10, .from = 100}}, 1, 130)) {
    trial.Step(frame);
    most = std::max(most,
                    trial.Signal("tests.evaluated") / std::max(trial.Signal("tests.running"), 1.0));
    if (frame.number > 30 && frame.number < 100) {
      ASSERT_EQ(trial.Signal("tests.evaluated"), trial.Signal("tests.running"));
    }
  }
  EXPECT_GE(most, 40);
  EXPECT_EQ(trial.Signal("tests.candidates"), 1);
}

TEST(SequentialTests, WorkThroughMissingValuesAndInputs) {
  for (int seed = 0; seed < 10; ++seed) {
    const PlantSpec spec = Redundant(seed);
    std::vector<Frame> frames =
        Play(spec,
             {{.sensor = "y2", .size = 15, .from = 200}, {.sensor = "y6", .size = 15, .from = 200}},
             seed);
    Random random(seed);
    for (Frame& frame : frames) {
      for (List* values : {&frame.inputs, &frame.outputs}) {
        for (double& value : *values) value = random.Uniform() < 0.1 ? kNaN : value;
      }
      frame.outputs[2] = kNaN;
    }
    Trial trial(spec);
    ASSERT_EQ(trial.Run(frames).verdicts().size(), 1) << seed << trial.Story();
    EXPECT_NEAR(trial.events()[0].frame, 205, 5) << seed;
    EXPECT_THAT(Named(trial.verdicts()[0]), ElementsAre(1, 5)) << seed;
  }
}

TEST(SequentialTests, LeaveAStuckOrNoisySensorOrAGainToTheDetectorThatKnowsIt) {
  for (int seed = 0; seed < 15; ++seed) {
    PlantSpec spec = WithEveryDetector(Redundant(seed));
    spec.detectors.imm = ImmOptions();
    for (const Channel& output : spec.outputs)
      spec.faults.push_back({.name = output.name, .sensor = output.name});
    spec.faults.push_back({.name = "weak", .actuator = "u1", .gain = 0.3});
    const std::pair<Injection, const char*> cases[] = {
        {{.sensor = "y3", .stuck_at = 9, .from = 150}, "stuck y3"},
        {{.sensor = "y3", .noise = 6, .from = 150}, "noise y3"},
        {{.fault = "weak", .from = 150}, "weak"}};
    const std::vector<Frame> frames = Play(spec, {cases[seed % 3].first}, seed, 600);
    Trial trial(spec);
    EXPECT_EQ(trial.Run(frames).Labels().at(0), cases[seed % 3].second) << seed << trial.Story();
    spec.detectors.tests.reset();
    EXPECT_EQ(trial.Labels(), Trial(spec).Run(frames).Labels()) << seed << trial.Story();
  }
}

TEST(SequentialTests, KeepToTheFalseAlarmRate) {
  double alarmed = 0;
  for (int seed = 0; seed < 5; ++seed) {
    PlantSpec spec = Redundant(seed);
    spec.model.noise_ar = seed % 2 == 0 ? 0.0 : 0.8;
    if (seed == 3) spec.detectors.tests = {.window = 1};
    spec.false_alarm_rate = 0.02;
    Trial trial(spec);
    for (const Frame& frame : Play(spec, {}, seed, 10'000))
      alarmed += trial.Step(frame).fault ? 1 : 0;
  }
  std::printf("share / rate: %.2f\n", alarmed / 50'000 / 0.02);
  EXPECT_LT(alarmed / 50'000, 1.2 * 0.02);
  EXPECT_GT(alarmed / 50'000, 0.1 * 0.02);
}

TEST(SequentialTests, NameWhatIsWrongInTheirOptions) {
  const auto status = [](const TestsOptions& options) {
    return DiagnoserDesign::Create(Unwrap(ResolvePlant(Redundant(1, options)))).status();
  };
  EXPECT_TRUE(IsRefused(status({.window = 0}), {"detectors.tests.window: "}));
  EXPECT_TRUE(IsRefused(status({.max_faults = 5}), {"detectors.tests.max_faults: ", "1 to 4"}));
  EXPECT_TRUE(IsRefused(status({.share = 0}), {"detectors.tests.share: "}));
  EXPECT_TRUE(IsRefused(status({.threshold = -1}), {"detectors.tests.threshold: "}));
  PlantSpec level = ScalarPlant(1, 0.1);
  level.detectors.tests = TestsOptions();
  EXPECT_THAT(Design(level)->warnings().at(0).message, HasSubstr("shows a constant \"y\""));
}

}  // namespace
}  // namespace faultline
