#include "core/diagnose/diagnoser.h"

#include <bit>

#include "tests/support/busy_frames.h"
#include "tests/support/engines.h"
#include "tests/support/equation_plants.h"
#include "tests/support/random_plant.h"
#include "tests/support/random_sheet.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

// Counts every allocation, Eigen's too, by standing in for glibc's malloc. A sanitizer has its own.
#ifndef FAULTLINE_SANITIZED
namespace {
thread_local int64_t allocations = 0;
}
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" void* __libc_malloc(size_t size);
extern "C" void* malloc(size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
#endif

namespace faultline {
namespace {

Scenario With(std::vector<Injection> faults, int64_t frames = 700) {
  return {.frames = frames,
          .inputs = {{.name = "u1", .amplitude = 3, .period = 50}},
          .faults = std::move(faults)};
}

std::vector<uint64_t> Bits(const FrameResult& result) {
  std::vector<uint64_t> bits = {static_cast<uint64_t>(result.fault ? result.fault->channel : -2)};
  for (const Vector* values :
       {&result.residuals, &result.estimates, &result.state, &result.state_sd,
        &result.mode_probabilities, &result.statistics, &result.signals}) {
    for (const double value : *values) bits.push_back(std::bit_cast<uint64_t>(value));
  }
  return bits;
}

TEST(Diagnoser, ASnapshotAtAnyFrameChangesNoBit) {
  for (int seed = 0; seed < 12; ++seed) {
    const PlantSpec spec = WithDetectors(BusyPlant(seed), seed);
    const auto design = Design(spec);
    Trial undisturbed(design);
    Trial restored(design);
    Random random(seed);
    for (const Frame& frame : BusyFrames(spec, seed)) {
      if (seed < 3 || random.Uniform() < 0.03) restored.Reincarnate();
      ASSERT_EQ(Bits(restored.Step(frame)), Bits(undisturbed.Step(frame)))
          << "seed " << seed << ", frame " << frame.number;
    }
    EXPECT_GE(undisturbed.verdicts().size(), seed % 3 == 2 ? 3 : 7);
    EXPECT_EQ(restored.Story(), undisturbed.Story());
    EXPECT_TRUE(restored.diagnoser().Snapshot() == undisturbed.diagnoser().Snapshot());
  }
}

// They hand each other the storage that they need during faults.
TEST(Diagnoser, PlantsThatShareADesignDoAsEachWouldAlone) {
  constexpr size_t kPlants = 4, kLead = 37;
  for (int seed = 0; seed < 3; ++seed) {
    const PlantSpec spec = WithDetectors(BusyPlant(seed), seed);
    const auto design = Design(spec);
    std::vector<Trial> sharing, alone;
    std::vector<std::vector<Frame>> logs;
    for (size_t plant = 0; plant < kPlants; ++plant) {
      sharing.emplace_back(design);
      alone.emplace_back(spec);
      logs.push_back(BusyFrames(spec, static_cast<int>(plant)));
    }
    for (size_t turn = 0; turn < logs[0].size() + kPlants * kLead; ++turn) {
      for (size_t plant = 0; plant < kPlants; ++plant) {
        const size_t k = turn - plant * kLead;
        if (k >= logs[plant].size()) continue;
        ASSERT_EQ(Bits(sharing[plant].Step(logs[plant][k])),
                  Bits(alone[plant].Step(logs[plant][k])))
            << "seed " << seed << ", plant " << plant << ", frame " << k;
      }
    }
    for (size_t plant = 0; plant < kPlants; ++plant) {
      EXPECT_GE(alone[plant].verdicts().size(), 3);
      EXPECT_EQ(sharing[plant].Story(), alone[plant].Story());
      EXPECT_TRUE(sharing[plant].diagnoser().Snapshot() == alone[plant].diagnoser().Snapshot());
    }
  }
}

// In the second half, the values come rounded.
std::vector<Frame> CoarsenedFrames(const PlantSpec& spec, int seed) {
  std::vector<Frame> frames = BusyFrames(spec, seed);
  for (size_t k = frames.size() / 2; k < frames.size(); ++k) {
    for (double& value : frames[k].outputs) value = std::round(value);
  }
  return frames;
}

// Its equations have no value where the input is below -3.
PlantSpec BentPlant(int seed, Index states = 3) {
  PlantSpec spec =
      AsEquations(BusyPlant(seed, states), " + 0.1 * sin(x1) * (1 + w) + 0.1 * sqrt(3 + u1)",
                  " + tanh(x2) * (1 + 0.1 * u1)");
  spec.model.noises = {{"w", 0.1}};
  return spec;
}

std::vector<Frame> BentFrames(const PlantSpec& spec, int seed) {
  std::vector<Frame> frames = BusyFrames(spec, seed);
  for (int k = 680; k < 684; ++k) frames[k].inputs[0] = -9;
  return frames;
}

TEST(Diagnoser, ASnapshotOfANonlinearPlantChangesNoBit) {
  for (int seed = 0; seed < 2; ++seed) {
    Trial undisturbed(BentPlant(seed));
    Trial restored(BentPlant(seed));
    for (const Frame& frame : BentFrames(BentPlant(seed), seed)) {
      restored.Reincarnate();
      ASSERT_EQ(Bits(restored.Step(frame)), Bits(undisturbed.Step(frame)))
          << seed << ", frame " << frame.number;
    }
    EXPECT_GE(undisturbed.verdicts().size(), 6);
    EXPECT_EQ(restored.Story(), undisturbed.Story());
  }
}

TEST(Diagnoser, ASnapshotOfALearnedPlantsDetectorsChangesNoBit) {
  for (int seed = 0; seed < 2; ++seed) {
    const PlantSpec spec = WithCalibrated(BusyPlant(seed), seed);
    Trial undisturbed(spec);
    Trial restored(spec);
    for (const Frame& frame : CoarsenedFrames(spec, seed)) {
      if (seed == 0 || frame.number % 7 == 0) restored.Reincarnate();
      ASSERT_EQ(Bits(restored.Step(frame)), Bits(undisturbed.Step(frame)))
          << seed << ", frame " << frame.number;
    }
    EXPECT_GE(undisturbed.verdicts().size(), 5);
    EXPECT_EQ(restored.Story(), undisturbed.Story());
  }
}

TEST(Diagnoser, ASnapshotOfAnEngineChangesNoBit) {
  const auto design = Design(CruisingPlant());
  Trial undisturbed(design);
  Trial restored(design);
  for (const Frame& frame : RoughCruise()) {
    restored.Reincarnate();
    ASSERT_EQ(Bits(restored.Step(frame)), Bits(undisturbed.Step(frame))) << frame.number;
  }
  EXPECT_EQ(undisturbed.verdicts().size(), 4);
  EXPECT_EQ(restored.Story(), undisturbed.Story());
}

TEST(Diagnoser, RefusesASnapshotThatIsDamagedForeignOrNewer) {
  const auto design = Design(BusyPlant(1));
  const std::string snapshot =
      Trial(design).Run(BusyFrames(BusyPlant(1), 1)).diagnoser().Snapshot();
  for (size_t at = 0; at < snapshot.size(); at += 97) {
    std::string flipped = snapshot;
    flipped[at] ^= 4;
    EXPECT_TRUE(Fails(Diagnoser::Restore(design, flipped).status(), absl::StatusCode::kDataLoss));
    EXPECT_TRUE(Fails(Diagnoser::Restore(design, snapshot.substr(0, at)).status(),
                      absl::StatusCode::kDataLoss));
  }
  constexpr auto kRefused = absl::StatusCode::kFailedPrecondition;
  EXPECT_TRUE(Fails(Diagnoser::Restore(Design(ScalarPlant(0, 1)), snapshot).status(), kRefused,
                    {"different plant"}));
  EXPECT_TRUE(Fails(Diagnoser::Restore(Design(BusyPlant(1, 4)), snapshot).status(), kRefused,
                    {"different size"}));
  Archive newer;
  newer.Section("faultline diagnoser", 2);
  EXPECT_TRUE(Fails(Diagnoser::Restore(design, std::move(newer).Seal()).status(),
                    absl::StatusCode::kUnimplemented, {"version 2", "newer"}));
}

#ifndef FAULTLINE_SANITIZED
// Returns how many changes of alarms there were.
size_t ExpectNoAllocation(const PlantSpec& spec, const std::vector<Frame>& frames) {
  const auto design = Design(spec);
  const int64_t at_start = allocations;
  Diagnoser diagnoser(design);
  const int64_t constructed = allocations;
  size_t changes = 0;
  for (const Frame& frame : frames) {
    changes += diagnoser.Step(frame.number, frame.inputs, frame.outputs).changes.size();
    diagnoser.Describe();
  }
  EXPECT_EQ(allocations - constructed, 0);
  EXPECT_GT(constructed - at_start, 0) << "allocations are not being counted";
  return changes;
}

TEST(Diagnoser, NoFrameAllocates) {
  for (const auto& [states, turn] : {std::pair{3, 0}, {20, 0}, {40, 0}, {3, 1}, {3, 2}, {20, 2}}) {
    const PlantSpec spec = WithDetectors(BusyPlant(states, states), turn);
    EXPECT_GT(ExpectNoAllocation(spec, BusyFrames(spec, 1)), 5);
  }
}

TEST(Diagnoser, NoFrameOfANonlinearPlantAllocates) {
  for (const int states : {3, 9}) {
    PlantSpec spec = BentPlant(1, states);
    for (std::string& equation : spec.model.equations) {
      if (const size_t at = equation.find("[k+1] ="); states > 3 && at != std::string::npos)
        equation.replace(at, 7, "' = -" + equation.substr(0, at) + " +");
    }
    std::vector<Frame> frames = BentFrames(spec, 1);
    if (states > 3) frames.resize(200);
    SCOPED_TRACE(states);
    ExpectNoAllocation(spec, frames);
  }
}

TEST(Diagnoser, NoFrameOfALearnedPlantAllocates) {
  for (const int turn : {0, 1}) {
    const PlantSpec spec = WithCalibrated(BusyPlant(3), turn);
    SCOPED_TRACE(turn);
    ExpectNoAllocation(spec, CoarsenedFrames(spec, 1));
  }
}

TEST(Diagnoser, NoScanOfASheetAllocates) {
  for (int seed = 0; seed < 4; ++seed) {
    const PlantSpec spec = BusySheet(seed);
    SCOPED_TRACE(seed);
    ExpectNoAllocation(spec, BusyScans(spec, seed));
  }
}

TEST(Diagnoser, NoCycleOfAnEngineAllocates) { ExpectNoAllocation(CruisingPlant(), RoughCruise()); }

TEST(Diagnoser, NoFrameAllocatesInTheImmsOtherForms) {
  for (const char* noise : {"difference", "ignore"}) {
    PlantSpec spec = BusyPlant(3);
    spec.detectors.imm = {.noise = noise};
    SCOPED_TRACE(noise);
    ExpectNoAllocation(spec, BusyFrames(spec, 1));
  }
}
#endif

TEST(Diagnoser, AGapIsSoManyMissingFrames) {
  PlantSpec spec = BusyPlant(2);
  // Only the checks on health tell a gap from channels that send nothing.
  spec.detectors = {.imm = ImmOptions(), .glr = GlrOptions(), .noise = NoiseOptions()};
  const auto design = Design(spec);
  Trial with_gap(design);
  Trial with_missing(design);
  for (const Frame& frame :
       Simulate(spec, With({{.fault = "y3_bias", .size = 8, .from = 190}}), 1)) {
    if (frame.number >= 200 && frame.number < 260) {
      with_missing.Step({kNaN}, {kNaN, kNaN, kNaN});
    } else {
      ASSERT_EQ(Bits(with_gap.Step(frame)), Bits(with_missing.Step(frame))) << frame.number;
    }
  }
  EXPECT_EQ(with_gap.Story(), with_missing.Story());
}

TEST(Diagnoser, AVastGapIsQuickRaisesNothingAndKeepsAnOpenAlarm) {
  const PlantSpec spec = BusyPlant(2);
  std::vector<Frame> frames =
      Simulate(spec, With({{.fault = "y3_bias", .size = 8, .from = 100}}), 1);
  frames.erase(frames.begin() + 300, frames.begin() + 325);
  for (Frame& frame : frames) frame.number += frame.number >= 300 ? int64_t{1} << 50 : 0;
  Trial trial(spec);
  ASSERT_EQ(trial.Run(frames).verdicts().size(), 1) << trial.Story();
  EXPECT_EQ(trial.diagnoser().open_alarms().size(), 1);
}

TEST(Diagnoser, AnUnstablePlantSurvivesAGap) {
  const PlantSpec spec = ScalarPlant(30, 1);
  Trial trial(spec);
  for (const int64_t frame : {0, 1, 2, 900, 901, 902})
    EXPECT_TRUE(trial.Step({frame, {}, {0}}).state.allFinite());
  EXPECT_TRUE(trial.events().empty()) << trial.Story();
}

TEST(Diagnoser, AMissingInputHoldsItsLastValue) {
  const auto design = Design(BusyPlant(2));
  Trial held(design);
  Trial repeated(design);
  for (const double input : {2.0, kNaN, kNaN})
    EXPECT_EQ(Bits(held.Step({input}, {30, 31, 32})), Bits(repeated.Step({2}, {30, 31, 32})));
}

TEST(Diagnoser, OverflowingValuesAreMissingAndReported) {
  const auto design = Design(BusyPlant(2));
  Diagnoser wild(design);
  Diagnoser missing(design);
  const StepReport report = wild.Step(0, {-1e200}, {30, INFINITY, 3.4e38});
  EXPECT_THAT(report.rejected, testing::ElementsAre(0, 2, 3));
  EXPECT_TRUE(missing.Step(0, {kNaN}, {30, kNaN, kNaN}).rejected.empty());
  EXPECT_TRUE(wild.Snapshot() == missing.Snapshot());
}

TEST(Diagnoser, NoValuePoisonsTheSession) {
  for (int power = 2; power <= 14; ++power) {
    const PlantSpec spec = BusyPlant(power);
    std::vector<Frame> frames = Simulate(spec, With({{.fault = "y2_dead", .from = 600}}), power);
    (power % 3 == 0 ? frames[100].inputs[0] : frames[100].outputs[0]) = std::pow(10, power);
    Trial trial(spec);
    trial.Run({frames.begin(), frames.begin() + 600});
    EXPECT_TRUE(trial.diagnoser().open_alarms().empty()) << "1e" << power << "\n" << trial.Story();
    trial.Run({frames.begin() + 600, frames.end()});
    ASSERT_EQ(trial.diagnoser().open_alarms().size(), 1) << "1e" << power << "\n" << trial.Story();
    EXPECT_EQ(trial.verdicts().back().fault, "y2_dead") << "1e" << power << "\n" << trial.Story();
  }
}

TEST(Diagnoser, StartingAnywhereRaisesNothing) {
  for (int seed = 1; seed < 60; seed += 2) {
    PlantSpec spec = BusyPlant(seed, 2 + seed % 7);
    spec.false_alarm_rate = 1e-7;
    PlantSpec truth = spec;
    Random random(seed);
    truth.model.x0 = ToRows(std::pow(10, seed % 9) * RandomMatrix(random, 2 + seed % 7, 1));
    std::vector<Frame> frames =
        Simulate(truth, {.frames = 150, .inputs = {{.name = "u1", .value = 50}}}, seed);
    for (int k = 0; k < seed % 5; ++k) frames[k].inputs[0] = kNaN;
    for (int k = 0; k < seed % 11; ++k) frames[k].outputs[1] = kNaN;
    Trial trial(spec);
    EXPECT_TRUE(trial.Run(frames).events().empty()) << "seed " << seed << "\n" << trial.Story();
  }
}

TEST(Diagnoser, AnInputThatMovesDuringAGapIsNoFault) {
  PlantSpec spec = ScalarPlant(1, 1e-4);
  spec.inputs = {{.name = "pump"}};
  spec.model.B = 2.0;
  const InputSignal pump{.name = "pump",
                         .steps = {{100, 1}, {110, 0}, {302, 1}, {308, 0}, {505, -3}, {520, 0}}};
  std::vector<Frame> frames = Simulate(
      spec, {.frames = 800, .inputs = {pump}, .faults = {{.sensor = "y", .size = 9, .from = 700}}},
      1);
  std::erase_if(frames, [](const Frame& frame) {
    return frame.number % 200 >= 100 && frame.number % 200 < 110 && frame.number / 200 % 3 != 0;
  });
  Trial trial(spec);
  ASSERT_EQ(trial.Run(frames).verdicts().size(), 1) << trial.Story();
  EXPECT_EQ(trial.verdicts()[0].best().onset, 700);
}

TEST(Diagnoser, ASuccessorKeepsHeldInputsByName) {
  PlantSpec spec = ScalarPlant(0, 0);
  spec.inputs = {{.name = "a"}, {.name = "b", .offset = 1}};
  spec.model.D = List{1, 10};
  Diagnoser first(Design(spec));
  first.Step(7, {2, 4}, {32});
  spec.inputs = {{.name = "b"}, {.name = "a"}};
  spec.model.C = 0.0;
  Diagnoser second(Design(spec));
  second.Succeed(first);
  EXPECT_EQ(second.next_frame(), 8);
  second.Step(8, {kNaN, kNaN}, {24});
  EXPECT_EQ(second.Describe().residuals[0], 0);
}

}  // namespace
}  // namespace faultline
