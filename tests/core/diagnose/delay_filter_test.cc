#include "core/diagnose/delay_filter.h"

#include "absl/strings/str_cat.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// A fault's incident lasts from one frame until another.
struct Spell {
  int fault;
  int64_t from, until;
  double size = 1;
};

// What is said of the spells, as "+alarm@frame", "~alarm@frame" and "-alarm@frame".
std::string Delayed(AlarmDelays options, const std::vector<Spell>& spells, size_t incidents = 4) {
  Plant plant = Unwrap(ResolvePlant(BusyPlant(1)));
  plant.delays = options;
  DelayFilter delays(plant, incidents, 7);
  std::vector<Alarm> alarms;
  alarms.reserve(spells.size());
  for (const Spell& spell : spells)
    alarms.push_back(
        {std::ssize(alarms), spell.from, {}, {ListedFault(plant, spell.fault, 0)}, {}});
  for (size_t i = 0; i < spells.size(); ++i) alarms[i].candidates[0].size = spells[i].size;
  std::string said;
  for (int64_t frame = 0; frame < 200; ++frame) {
    std::vector<AlarmChange> changes;
    for (size_t i = 0; i < spells.size(); ++i) {
      if (spells[i].from == frame) changes.push_back({AlarmChange::kRaised, &alarms[i]});
      if (spells[i].until == frame) changes.push_back({AlarmChange::kCleared, &alarms[i]});
    }
    for (const AlarmChange& change : delays.Pass(changes, frame)) {
      absl::StrAppend(&said, said.empty() ? "" : " ", std::string(1, "+~-"[change.kind]),
                      change.alarm->id, "@", frame);
    }
  }
  return said;
}

TEST(DelayFilter, AnIncidentShorterThanTheOnDelayIsNotRaisedAndTakesNoNumber) {
  EXPECT_EQ(Delayed({.on = 5}, {{0, 10, 15}, {0, 20, 26}}), "+7@25 -7@26");
}

TEST(DelayFilter, AFaultThatIsBackWithinTheOffDelayIsOneAlarm) {
  const std::vector<Spell> chatter = {{0, 10, 20}, {0, 30, 32}, {0, 43, 50}};
  EXPECT_EQ(Delayed({.off = 10}, chatter), "+7@10 -7@42 +8@43 -8@60");
  EXPECT_EQ(Delayed({.on = 5, .off = 11}, chatter), "+7@15 -7@61");
}

TEST(DelayFilter, AFaultThatIsBackAtAnotherSizeUpdatesItsAlarm) {
  EXPECT_EQ(Delayed({.off = 10}, {{0, 10, 20, 1}, {0, 22, 25, 1.05}, {0, 30, 40, -40}}),
            "+7@10 ~7@30 -7@50");
}

TEST(DelayFilter, AnotherFaultWithinTheOffDelayIsAnotherAlarm) {
  EXPECT_EQ(Delayed({.off = 10}, {{0, 10, 20}, {1, 22, 25}}), "+7@10 +8@22 -7@30 -8@35");
}

TEST(DelayFilter, TheOldestClearsEarlyIfTooManyLinger) {
  EXPECT_EQ(Delayed({.off = 100}, {{0, 1, 2}, {1, 3, 4}, {2, 5, 6}}, 1),
            "+7@1 +8@3 -7@4 +9@5 -8@6 -9@106");
}

TEST(DelayFilter, MoveADiagnosersEventsAndItsResultsButNotTheOnset) {
  PlantSpec spec = BusyPlant(1);
  const std::vector<Frame> frames = Simulate(
      spec, {.frames = 400, .faults = {{.fault = "y3_bias", .size = 9, .from = 100, .to = 200}}},
      1);
  Trial prompt(spec);
  prompt.Run(frames);
  ASSERT_EQ(prompt.verdicts().size(), 1) << prompt.Story();
  const int64_t raised = prompt.events().front().frame + 12,
                cleared = prompt.events().back().frame + 30;
  spec.delays = {.on = 12, .off = 30};
  Trial delayed(spec);
  for (const Frame& frame : frames)
    ASSERT_EQ(delayed.Step(frame).fault.has_value(),
              frame.number >= raised && frame.number < cleared);
  EXPECT_EQ(std::pair(delayed.events().front().frame, delayed.events().back().frame),
            std::pair(raised, cleared));
  EXPECT_EQ(delayed.events().front().best().onset, 100);
  spec.delays.off = -1;
  EXPECT_TRUE(IsRefused(ResolvePlant(spec).status(), {"alarms.off_delay: is -1"}));
}

}  // namespace
}  // namespace faultline
