#include <gmock/gmock.h>

#include "tests/support/random_sheet.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

PlantSpec QuietSheet(int width = 40) {
  return SheetPlant(ScalarSheet(width, 0.6, 0.25, 0.06), 1e-7);
}

TEST(SheetMonitor, SaysWhereSinceWhenAndHowLargeAndClears) {
  const PlantSpec spec = QuietSheet();
  const auto design = Design(spec);
  for (const Injection& fault :
       {Across({.fault = "y", .size = 3, .from = 100, .to = 499}, 1, 1),
        Across({.fault = "x1_streak", .size = -2, .from = 100, .to = 499}, 17, 17),
        Across({.fault = "x1_streak", .size = 2, .from = 100, .to = 129}, 21, 30),
        Across({.fault = "y", .size = 1e4, .from = 100, .to = 499}, 35, 40),
        Across({.fault = "y", .size = 4, .from = 100, .to = 499}, 1, 40)}) {
    Trial trial(design);
    trial.Run(Simulate(spec, {.frames = 700, .faults = {fault}, .dropout = 0.02}, 1));
    SCOPED_TRACE(trial.Story());
    ASSERT_THAT(trial.Labels(), testing::ElementsAre(fault.fault));
    const Event last = trial.verdicts()[0];
    EXPECT_EQ(last.best().first + 1, fault.across[0]);
    EXPECT_EQ(last.best().last + 1, fault.across[1]);
    EXPECT_NEAR(last.best().onset, 100, 2);
    EXPECT_NEAR(last.best().size / *fault.size, 1, 0.15);
    EXPECT_EQ(last.kind, AlarmChange::kCleared);
    EXPECT_GT(last.frame, *fault.to);
    EXPECT_LT(last.frame, *fault.to + 25);
  }
}

TEST(SheetMonitor, GivesEachFaultItsOwnAlarm) {
  const PlantSpec spec = QuietSheet();
  Trial trial(spec);
  trial.Run(Simulate(spec,
                     {.frames = 500,
                      .faults = {Across({.fault = "y", .size = 3, .from = 50}, 10, 10),
                                 Across({.fault = "y", .size = -2, .from = 50, .to = 300}, 30, 30),
                                 Across({.fault = "x1_streak", .size = 2, .from = 200}, 14, 14)}},
                     2));
  std::vector<int> open;
  for (const Alarm& alarm : trial.diagnoser().open_alarms())
    open.push_back(alarm.candidates[0].first + 1);
  EXPECT_THAT(open, testing::ElementsAre(10, 14)) << trial.Story();
  EXPECT_EQ(trial.verdicts().size(), 3) << trial.Story();
}

TEST(SheetMonitor, AFaultThatIsNoBoxIsStillOneAlarm) {
  const PlantSpec spec = QuietSheet();
  const auto design = Design(spec);
  Injection rounded = Across({.fault = "y", .size = 6, .from = 100, .to = 499}, 18, 22);
  rounded.shape = {0.2, 0.7, 1, 0.7, 0.2};
  for (const Injection& fault :
       {rounded, Across({.fault = "y", .size = 8, .from = 100, .to = 499, .ramp = 300}, 20, 20),
        Across({.sensor = "y", .noise = 8, .from = 100, .to = 499}, 20, 20)}) {
    Trial trial(design);
    trial.Run(Simulate(spec, {.frames = 750, .faults = {fault}}, 3));
    ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
    const Event last = trial.verdicts()[0];
    EXPECT_NEAR(last.best().middle() + 1, 20, 1) << trial.Story();
    EXPECT_EQ(last.kind, AlarmChange::kCleared) << trial.Story();
    EXPECT_GE(last.frame, 499) << trial.Story();
  }
}

TEST(SheetMonitor, NamesARoundedStreakByItsProfile) {
  for (const double a1 : {0.6, 0.9}) {
    const PlantSpec spec = SheetPlant(ScalarSheet(24, a1, 0.08, 0.02), 1e-7);
    for (const char* name : {"y", "x1_streak"}) {
      Injection fault = Across({.fault = name, .size = 10, .from = 60, .to = 150}, 9, 15);
      fault.shape = {0.1, 0.3, 0.8, 1, 0.9, 0.3, 0.1};
      Trial trial(spec);
      trial.Run(Simulate(spec, {.frames = 250, .faults = {fault}}, 1));
      SCOPED_TRACE(trial.Story());
      ASSERT_THAT(trial.Labels(), testing::ElementsAre(name));
      const Event last = trial.verdicts()[0];
      EXPECT_EQ(std::pair(last.best().first + 1, last.best().last + 1), std::pair(11, 13));
      EXPECT_NEAR(last.best().size, 9, 1);
      EXPECT_EQ(last.kind, AlarmChange::kCleared);
    }
  }
}

TEST(SheetMonitor, AHugeFaultAmongMissingPointsClears) {
  const PlantSpec spec = SheetPlant(ScalarSheet(48, 0.3, 0.65, 0.5));
  Injection fault = Across({.fault = "x1_streak", .size = 100, .from = 60, .to = 200}, 22, 28);
  fault.shape = {0.17, 0.46, 0.82, 1, 0.82, 0.46, 0.17};
  Trial trial(spec);
  trial.Run(Simulate(spec, {.frames = 400, .faults = {fault}, .dropout = 0.1}, 90));
  ASSERT_FALSE(trial.events().empty());
  EXPECT_LT(std::abs(trial.events()[0].best().size), 1000) << trial.Story();
  EXPECT_TRUE(trial.diagnoser().open_alarms().empty()) << trial.Story();
}

TEST(SheetMonitor, NamesNoiseAtOnePositionOrAtAll) {
  const PlantSpec spec = QuietSheet();
  for (const auto& [first, last, noise] : {std::tuple{20, 20, 6.0}, {1, 40, 2.0}}) {
    const Injection fault =
        Across({.sensor = "y", .noise = noise, .from = 100, .to = 499}, first, last);
    Trial trial(spec);
    trial.Run(Simulate(spec, {.frames = 750, .faults = {fault}}, 1));
    SCOPED_TRACE(trial.Story());
    // Its first wild value cannot be told from a short bias, and may have an alarm of its own.
    ASSERT_THAT(trial.verdicts(), testing::SizeIs(testing::AnyOf(1, 2)));
    const Event said = trial.verdicts().back();
    EXPECT_EQ(said.best().kind, FaultKind::kNoise);
    EXPECT_EQ(std::pair(said.best().first + 1, said.best().last + 1), std::pair(first, last));
    EXPECT_NEAR(std::sqrt(said.best().size) / noise, 1, 0.5);
    EXPECT_EQ(said.kind, AlarmChange::kCleared);
  }
}

TEST(SheetMonitor, ASnapshotAtAnyScanChangesNothing) {
  for (int seed = 0; seed < 4; ++seed) {
    const PlantSpec spec = BusySheet(seed);
    const auto design = Design(spec);
    Trial undisturbed(design), restored(design);
    Random random(seed);
    for (const Frame& scan : BusyScans(spec, seed)) {
      if (seed == 0 || random.Uniform() < 0.1) restored.Reincarnate();
      const FrameResult &expected = undisturbed.Step(scan), &result = restored.Step(scan);
      ASSERT_EQ(result.state, expected.state) << seed << ", scan " << scan.number;
      ASSERT_EQ(result.state_sd, expected.state_sd) << seed << ", scan " << scan.number;
      ASSERT_EQ(result.statistics, expected.statistics) << seed << ", scan " << scan.number;
    }
    EXPECT_GE(undisturbed.verdicts().size(), 3);
    EXPECT_EQ(restored.Story(), undisturbed.Story());
    EXPECT_TRUE(restored.diagnoser().Snapshot() == undisturbed.diagnoser().Snapshot());
  }
}

TEST(SheetMonitor, GapsRaiseNothingAndKeepAnOpenAlarm) {
  const PlantSpec spec = QuietSheet();
  std::vector<Frame> scans = Simulate(
      spec, {.frames = 700, .faults = {Across({.fault = "y", .size = 5, .from = 50}, 9, 9)}}, 4);
  scans.erase(scans.begin() + 100, scans.begin() + 380);
  for (Frame& scan : scans) scan.number += scan.number >= 500 ? int64_t{1} << 50 : 0;
  Trial trial(spec);
  EXPECT_EQ(trial.Run(scans).verdicts().size(), 1) << trial.Story();
  EXPECT_EQ(trial.diagnoser().open_alarms().size(), 1) << trial.Story();
}

TEST(SheetMonitor, AnOutputThatSendsNothingIsAnAlarmButAnEmptyPositionIsNot) {
  const PlantSpec spec = QuietSheet();
  Trial trial(spec);
  trial.Run(Simulate(spec,
                     {.frames = 300,
                      .faults = {Across({.sensor = "y", .missing = true}, 1, 4),
                                 {.sensor = "y", .missing = true, .from = 100, .to = 199}}},
                     5));
  ASSERT_THAT(trial.Labels(), testing::ElementsAre("missing y")) << trial.Story();
  EXPECT_EQ(trial.verdicts()[0].best().onset, 100);
  EXPECT_EQ(trial.verdicts()[0].frame, 200);
}

TEST(SheetMonitor, StartingAnywhereRaisesNothing) {
  Random random(6);
  for (int turn = 0; turn < 8; ++turn) {
    SheetSpec sheet = RandomSheet(random, 12, 0.9), truth = sheet;
    sheet.P0 = {};
    truth.P0 = std::pow(10, turn + 1);
    Trial trial(SheetPlant(sheet, 1e-7));
    trial.Run(Simulate(SheetPlant(truth), {.frames = 150, .dropout = turn % 2 * 0.1}, turn));
    EXPECT_TRUE(trial.events().empty()) << turn << "\n" << trial.Story();
  }
}

TEST(SheetMonitor, NoValuePoisonsTheSession) {
  const PlantSpec spec = QuietSheet();
  const auto design = Design(spec);
  for (const double value : {30.0, 1e3, 1e6, 1e9, 1e11, 1e300, -kInfinity}) {
    std::vector<Frame> scans = Simulate(
        spec, {.frames = 600, .faults = {Across({.fault = "y", .size = 3, .from = 500}, 9, 9)}}, 7);
    scans[100].outputs[20] = value;
    Trial trial(design);
    trial.Run({scans.begin(), scans.begin() + 500});
    EXPECT_TRUE(trial.diagnoser().open_alarms().empty()) << value << "\n" << trial.Story();
    EXPECT_LE(trial.verdicts().size(), 1) << value << "\n" << trial.Story();
    trial.Run({scans.begin() + 500, scans.end()});
    ASSERT_EQ(trial.diagnoser().open_alarms().size(), 1) << value << "\n" << trial.Story();
    EXPECT_EQ(trial.verdicts().back().best().first, 8);
  }
}

}  // namespace
}  // namespace faultline
