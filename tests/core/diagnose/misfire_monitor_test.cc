#include "core/evaluate/combustion_scorer.h"
#include "core/evaluate/evaluation.h"
#include "tests/support/engines.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

using testing::ElementsAre;

CombustionCounts CountsOf(const PlantSpec& spec, const Scenario& scenario, int runs) {
  const auto evaluation = Unwrap(Evaluation::Create(Design(spec), scenario, {.runs = runs}));
  while (!evaluation->done()) Unwrap(evaluation->Step());
  return evaluation->scores().engine.value_or(EngineScores()).counts;
}

void ExpectTheStatedRates(const CombustionCounts& counts) {
  EXPECT_GT(counts.misfires, 100);
  EXPECT_GE(100 * counts.found, 99 * counts.misfires);
  EXPECT_LE(1000 * counts.false_detections, counts.healthy);
}

// The cycle and the cylinder, from 1, of each that is reported.
std::vector<std::pair<int64_t, int>> ReportedMisfires(const PlantSpec& spec,
                                                      const std::vector<Frame>& frames) {
  std::vector<std::pair<int64_t, int>> misfires;
  Diagnoser diagnoser(Design(spec));
  for (const Frame& frame : frames) {
    const StepReport report = diagnoser.Step(frame.number, frame.inputs, frame.outputs);
    for (int i = 0; i < std::ssize(report.combustions); ++i) {
      if (report.combustions[i].misfire) misfires.emplace_back(frame.number, i + 1);
    }
  }
  return misfires;
}

TEST(Misfire, IsPutOnItsCylinderWhateverTheLayoutAndTheWheel) {
  const EngineSpec engines[] = {
      {.firing_order = {1}, .teeth = 12, .missing_teeth = {12}},
      {.firing_order = {1, 2}, .firing_angles = {0, 270}, .teeth = 24},
      {.firing_order = {1, 3, 2}, .teeth = 36, .missing_teeth = {36}, .first_tooth = 70},
      {.firing_order = {1, 3, 4, 2}, .teeth = 36, .missing_teeth = {14, 15, 17, 18, 35, 36}},
      {.firing_order = {1, 2, 4, 5, 3}, .teeth = 60, .missing_teeth = {59, 60}},
      {.firing_order = {1, 8, 4, 3, 6, 5, 7, 2}, .teeth = 60, .missing_teeth = {20, 21}}};
  for (const EngineSpec& engine : engines) {
    SCOPED_TRACE(engine.firing_order.size());
    const Scenario drive =
        Cruise(300, {{.from = 5, .cylinders = engine.firing_order, .rate = 0.12}});
    ExpectTheStatedRates(CountsOf(CruisingPlant(engine), drive, 3));
  }
}

TEST(Misfire, ABadWheelBlamesHealthyCylindersUnlessItIsCompensated) {
  Scenario drive = Cruise(400, {{.from = 5, .cylinders = {1, 2, 3, 4, 5, 6}, .rate = 0.02}});
  drive.engine =
      std::make_shared<EngineConditions>(EngineConditions{.tooth_error = 0.1, .runout = 0.2});
  EngineSpec engine = *CruisingPlant().engine;
  ExpectTheStatedRates(CountsOf(EnginePlant(engine), drive, 4));
  engine.misfire.tooth_error = 0;
  const CombustionCounts raw = CountsOf(EnginePlant(engine), drive, 4);
  EXPECT_GT(20 * raw.false_detections, raw.healthy);
}

TEST(Misfire, CylindersThatAreDeadFromTheStartAreNotTakenForErrorsOfTheWheel) {
  const PlantSpec spec = CruisingPlant();
  // Cylinders 1 and 6 pass the same teeth.
  for (const std::vector<int>& dead : {std::vector{4}, {1, 6}, {1, 5}}) {
    SCOPED_TRACE(testing::PrintToString(dead));
    ExpectTheStatedRates(CountsOf(spec, Cruise(400, {{.cylinders = dead}}), 3));
  }
}

TEST(Misfire, HealthAtOneSpeedAndLoadIsNeverTakenForADeadPairAndAPoorWheel) {
  const Scenario steady{.frames = 1500, .inputs = {{.name = "speed", .value = 3000}}};
  const CombustionCounts counts =
      CountsOf(CruisingPlant({.firing_order = {1, 3, 4, 2}, .teeth = 36}), steady, 3);
  EXPECT_GT(counts.healthy, 17'900);
  EXPECT_EQ(counts.false_detections, 0);
}

TEST(Misfire, OneAlarmIsRaisedAsTheCountPassesTheLimitAndClearsWhenItHasFallen) {
  const PlantSpec spec = CruisingPlant();
  // Cylinder 2 stays just within the 10 of 200 that are allowed.
  const Scenario drive =
      Cruise(600, {{.from = 100, .to = 299, .every = 4, .lasting = 1, .cylinders = {5}},
                   {.from = 10, .every = 20, .lasting = 1, .cylinders = {2}}});
  Trial trial(spec);
  ASSERT_EQ(trial.Run(Simulate(spec, drive, 1)).events().size(), 2) << trial.Story();
  const Event& raised = trial.events()[0];
  EXPECT_EQ(raised.fault, "cylinder_5");
  EXPECT_EQ(raised.frame, 140);  // The 11th misfire.
  EXPECT_EQ(raised.best().onset, 100);
  EXPECT_EQ(raised.best().size, 0.25);
  // Only those of 292 and 296 are left.
  EXPECT_EQ(trial.events()[1].kind, AlarmChange::kCleared);
  EXPECT_EQ(trial.events()[1].frame, 288 + 200);
  EXPECT_EQ(trial.Signal("misfire.rate.cylinder_2"), 0.05);
}

TEST(Misfire, TheLossMeasuresAPartialBurn) {
  const PlantSpec spec = CruisingPlant();
  Trial trial(spec);
  double sum = 0;
  for (const Frame& frame :
       Simulate(spec, Cruise(200, {{.from = 150, .cylinders = {3}, .burn = 0.25}}), 1)) {
    trial.Step(frame);
    if (frame.number >= 150) sum += trial.Signal("misfire.loss.cylinder_3");
  }
  EXPECT_NEAR(sum / 50, 0.75, 0.1);
}

TEST(Misfire, NoBadValueOrGapIsTakenForAMisfireOrHidesTheNext) {
  const PlantSpec spec = CruisingPlant();
  const std::vector<Frame> clean =
      Simulate(spec, Cruise(70, {{.from = 60, .to = 60, .cylinders = {1}}}), 2);
  const auto expect_only_it = [&](const std::vector<Frame>& frames) {
    EXPECT_THAT(ReportedMisfires(spec, frames), ElementsAre(testing::Pair(60, 1)));
  };
  for (const double factor : {kNaN, kInfinity, -1.0, 0.0, 1e-300, 0.01, 0.5, 2.0, 1e9, 1e300}) {
    for (const int channel : {-1, 0, 30, 57, 115}) {
      SCOPED_TRACE(absl::StrCat(factor, " on ", channel));
      std::vector<Frame> frames = clean;
      (channel < 0 ? frames[55].inputs[0] : frames[55].outputs[channel]) *= factor;
      expect_only_it(frames);
    }
  }
  std::vector<Frame> frames = clean;
  frames.erase(frames.begin() + 20, frames.begin() + 58);
  expect_only_it(frames);
}

TEST(Misfire, NothingIsJudgedWhereNothingWasLearnedOrWhileTheFuelIsCut) {
  const PlantSpec spec = CruisingPlant();
  for (const auto& [rpm, load] : {std::pair(4500.0, 50.0), {3000, 0}}) {
    const Scenario drive{
        .frames = 50, .inputs = {{.name = "speed", .value = rpm}, {.name = "load", .value = load}}};
    EXPECT_EQ(CountsOf(spec, drive, 1).unjudged, 6 * 50);
  }
}

TEST(Misfire, AChannelThatStaysMissingIsAnAlarmButAStoppedEngineIsNone) {
  const PlantSpec spec = CruisingPlant();
  Trial trial(spec);
  trial.Run(RoughCruise());
  EXPECT_THAT(trial.Labels(),
              ElementsAre("cylinder_2", "cylinder_5", "cylinder_4", "missing period_7"))
      << trial.Story();
  const size_t events = trial.events().size();
  for (int k = 0; k < 100; ++k) trial.Step({0}, List(116, k < 50 ? 0 : kNaN));
  EXPECT_EQ(trial.events().size(), events) << trial.Story();
}

TEST(Misfire, AWheelWithItsGapElsewhereIsAnAlarm) {
  EngineSpec other = StraightSix();
  other.missing_teeth = {31, 32};
  Trial trial(CruisingPlant());
  ASSERT_EQ(trial.Run(Simulate(EnginePlant(other), Cruise(60), 1)).events().size(), 1);
  EXPECT_THAT(trial.Story(), testing::HasSubstr("do not fit the wheel, first at period_30"));
}

TEST(CombustionScorer, CountsEachCombustionOnce) {
  const Plant plant = Unwrap(ResolvePlant(CruisingPlant()));
  CombustionScorer scorer(plant, {});
  const auto take = [&](CylinderSet truth, CylinderSet said, CylinderSet unjudged) {
    std::vector<Judgement> judgements(6);
    for (int i = 0; i < 6; ++i)
      judgements[i] = {.region = HasCylinder(unjudged, i) ? -1 : 0,
                       .misfire = HasCylinder(said, i)};
    SimulatedFrame frame;
    frame.misfires = truth;
    scorer.Take(frame, {{}, {}, {}, judgements});
  };
  take(0b1, 0b1, 0);    // Right.
  take(0b1, 0b10, 0);   // On the wrong cylinder.
  take(0b1, 0, 0);      // Missed.
  take(0b1, 0, 0b101);  // Not judged, nor is a healthy one.
  take(0, 0b100, 0);    // False.
  const Scores scores = scorer.scores();
  const auto [healthy, blamed, misfires, found, unjudged] =
      scores.engine.value_or(EngineScores()).counts;
  EXPECT_THAT((std::array{healthy, blamed, misfires, found, unjudged}),
              ElementsAre(25, 2, 4, 1, 2));
  EXPECT_EQ(scores.spells.detected, 2);
  EXPECT_EQ(scores.spells.isolated, 1);
  const auto [cdid, fa, ifid, mfd, undecided] = scores.decisions;
  EXPECT_THAT((std::array{cdid, fa, ifid, mfd, undecided}), ElementsAre(24, 2, 1, 1, 2));
}

}  // namespace
}  // namespace faultline
