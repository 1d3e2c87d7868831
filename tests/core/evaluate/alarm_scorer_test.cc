#include "core/evaluate/alarm_scorer.h"

#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

using testing::ElementsAre;
using testing::Pair;

constexpr auto kRaised = AlarmChange::kRaised;
constexpr auto kUpdated = AlarmChange::kUpdated;
constexpr auto kCleared = AlarmChange::kCleared;

// Sensors a and b have a listed bias, and c has nothing.
constexpr Candidate kA{.kind = FaultKind::kBias, .fault = 0, .channel = 0};
constexpr Candidate kB{.kind = FaultKind::kBias, .fault = 1, .channel = 1};
constexpr Candidate kLeak{.kind = FaultKind::kBias, .fault = 2};
constexpr Candidate kNoisyA{.kind = FaultKind::kNoise, .channel = 0};
constexpr Candidate kUnknownC{.channel = 2};

struct Said {
  int64_t frame;
  AlarmChange::Kind kind;
  int64_t id;
  Candidate best;
  std::vector<Candidate> companions{};
};

Injection Bias(const std::string& sensor, int64_t from, int64_t to) {
  return {.sensor = sensor, .size = 1, .from = from, .to = to};
}

// Of one run of 100 frames.
Scores Score(const std::vector<Injection>& faults, const std::vector<Said>& events) {
  PlantSpec spec = ScalarPlant(0.5, 1);
  spec.outputs = {{.name = "a"}, {.name = "b"}, {.name = "c"}};
  spec.model.A = Rows{{0.5}};
  spec.model.C = Rows{{1}, {1}, {1}};
  spec.faults = {{.name = "a_bias", .sensor = "a"},
                 {.name = "b_bias", .sensor = "b"},
                 {.name = "leak", .Bf = 1.0}};
  const Plant plant = Unwrap(ResolvePlant(spec));
  const auto schedule = Unwrap(ScheduleFaults(plant, {.frames = 100, .faults = faults}));
  AlarmScorer scorer(plant, schedule);
  for (int64_t frame = 0; frame < 100; ++frame) {
    std::vector<Alarm> alarms;
    alarms.reserve(events.size());
    std::vector<AlarmChange> changes;
    for (const Said& said : events) {
      if (said.frame != frame) continue;
      alarms.push_back({said.id, 0, {}, {said.best}, said.companions});
      changes.push_back({said.kind, &alarms.back()});
    }
    scorer.Take(frame, changes);
  }
  scorer.EndRun();
  return scorer.scores();
}

// Injected, detected, isolated, extra alarms.
std::vector<int64_t> Counts(const SpellScores& spells) {
  return {spells.injected, spells.detected, spells.isolated, spells.extra_alarms};
}

// CDID, FA, IFID, MFD.
std::vector<int64_t> Frames(const Scores& scores) {
  return {scores.decisions.cdid, scores.decisions.fa, scores.decisions.ifid, scores.decisions.mfd};
}

auto Cell(const char* injected, const char* diagnosed, int64_t count) {
  return Pair(Pair(injected, diagnosed), count);
}

TEST(AlarmScorer, AnAlarmThatOutlastsItsFaultIsNotFalse) {
  const Scores scores = Score({Bias("a", 20, 39)}, {{23, kRaised, 1, kB},
                                                    {25, kUpdated, 1, kA},
                                                    {60, kCleared, 1, kA},
                                                    {80, kRaised, 2, kB},
                                                    {84, kCleared, 2, kB}});
  EXPECT_THAT(Counts(scores.spells), ElementsAre(1, 1, 1, 0));
  EXPECT_EQ(scores.spells.delays.Median(), 3);
  EXPECT_EQ(scores.healthy_frames, 80);
  EXPECT_EQ(scores.lingering_frames, 20);
  EXPECT_EQ(scores.false_alarm_frames, 4);
  EXPECT_THAT(Frames(scores), ElementsAre(56 + 15, 24, 2, 3));
  EXPECT_THAT(scores.confusion,
              ElementsAre(Cell("a_bias", "a_bias", 1), Cell("healthy", "b_bias", 1)));
}

TEST(AlarmScorer, TheLastWordDecidesAndMustHaveTheRightKind) {
  const Scores scores =
      Score({Bias("a", 20, 39)}, {{20, kRaised, 1, kA}, {70, kUpdated, 1, kNoisyA}});
  EXPECT_THAT(Counts(scores.spells), ElementsAre(1, 1, 0, 0));
  EXPECT_THAT(scores.confusion, ElementsAre(Cell("a_bias", "noise a", 1)));
}

TEST(AlarmScorer, ALateAlarmCountsOnlyWithinTheGrace) {
  EXPECT_EQ(Score({Bias("a", 20, 21)}, {{31, kRaised, 1, kA}}).spells.delays.Max(), 11);
  EXPECT_THAT(Score({Bias("a", 20, 21)}, {{32, kRaised, 1, kA}}).confusion,
              ElementsAre(Cell("a_bias", "healthy", 1), Cell("healthy", "a_bias", 1)));
}

TEST(AlarmScorer, AnAlarmFromBeforeTheFaultMustChangeItsWordToDetectIt) {
  const Scores lucky = Score({Bias("a", 20, 99)}, {{10, kRaised, 1, kA}, {30, kUpdated, 1, kA}});
  EXPECT_THAT(Counts(lucky.spells), ElementsAre(1, 0, 0, 0));
  const Scores renamed = Score({Bias("a", 20, 49)}, {{10, kRaised, 1, kB}, {26, kUpdated, 1, kA}});
  EXPECT_THAT(Counts(renamed.spells), ElementsAre(1, 1, 1, 0));
  EXPECT_EQ(renamed.spells.delays.Median(), 6);
  EXPECT_EQ(renamed.false_alarms, 1);
  EXPECT_EQ(renamed.false_alarm_frames, 10);
  EXPECT_EQ(renamed.lingering_frames, 50);
}

TEST(AlarmScorer, EachSpellIsAFault) {
  // Spells begin at 0, 25, 50 and 75. One alarm spans the first two, and the third is missed.
  const Scores scores = Score({{.sensor = "a", .size = 1, .every = 25, .lasting = 10}},
                              {{2, kRaised, 1, kA}, {38, kCleared, 1, kA}, {80, kRaised, 2, kA}});
  EXPECT_THAT(Counts(scores.spells), ElementsAre(4, 3, 3, 0));
  EXPECT_EQ(scores.spells.delays.Median(), 3.5);
  EXPECT_EQ(scores.false_alarms, 0);
}

TEST(AlarmScorer, FurtherAlarmsAreExtra) {
  const Scores scores = Score({Bias("a", 20, 99), Bias("b", 40, 99)},
                              {{21, kRaised, 1, kA}, {30, kCleared, 1, kA}, {45, kRaised, 2, kA}});
  EXPECT_THAT(Counts(scores.faults[0].spells), ElementsAre(1, 1, 1, 1));
  EXPECT_THAT(Counts(scores.faults[1].spells), ElementsAre(1, 0, 0, 0));
  EXPECT_EQ(scores.spells.delays.Max(), 1);
}

TEST(AlarmScorer, AVagueAlarmGoesToTheFaultThatItLaterNames) {
  const Scores scores = Score({Bias("a", 20, 99), Bias("b", 21, 99)},
                              {{24, kRaised, 1, kUnknownC}, {30, kUpdated, 1, kA}});
  EXPECT_EQ(scores.faults[0].spells.delays.Median(), 4);
  EXPECT_THAT(Counts(scores.faults[1].spells), ElementsAre(1, 0, 0, 0));
}

TEST(AlarmScorer, OneAlarmMayNameTwoFaults) {
  const Scores scores = Score({Bias("a", 20, 99), {.fault = "leak", .size = 1, .from = 20}},
                              {{22, kRaised, 1, kA}, {30, kUpdated, 1, kA, {kLeak}}});
  EXPECT_THAT(Counts(scores.spells), ElementsAre(2, 2, 2, 0));
  EXPECT_EQ(scores.spells.delays.Mean(), 6);
  EXPECT_THAT(Frames(scores), ElementsAre(20 + 70, 0, 8, 2));
}

TEST(AlarmScorer, AnAlarmThatMovesOnToTheNextFaultWasRightAboutTheFirst) {
  const Scores scores =
      Score({Bias("a", 20, 39), Bias("b", 40, 59)}, {{20, kRaised, 1, kA}, {42, kUpdated, 1, kB}});
  EXPECT_THAT(Counts(scores.spells), ElementsAre(2, 2, 2, 0));
}

TEST(AlarmScorer, AFaultThatIsNotListedGoesByItsKindAndChannel) {
  const Scores scores = Score({Bias("c", 20, 39), {.sensor = "a", .noise = 1, .from = 60}},
                              {{20, kRaised, 1, kUnknownC}, {70, kRaised, 2, kNoisyA}});
  EXPECT_THAT(Counts(scores.spells), ElementsAre(2, 2, 1, 0));
  EXPECT_THAT(scores.confusion,
              ElementsAre(Cell("bias c", "unknown c", 1), Cell("noise a", "noise a", 1)));
}

}  // namespace
}  // namespace faultline
