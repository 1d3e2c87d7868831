// The share of healthy frames in alarm, against false_alarm_rate.
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// As a multiple of the rate.
double ShareInAlarm(PlantSpec spec, double rate, int64_t frames) {
  spec.false_alarm_rate = rate;
  Diagnoser diagnoser(Design(spec));
  Simulator simulator =
      Unwrap(Simulator::Create(diagnoser.design().plant(), {.frames = frames}, 1));
  int open = 0;
  double in_alarm = 0;
  while (!simulator.done()) {
    const SimulatedFrame& frame = simulator.Next();
    for (const AlarmChange& change :
         diagnoser.Step(frame.frame, frame.inputs, frame.outputs).changes) {
      open += static_cast<int>(change.kind == AlarmChange::kRaised) -
              static_cast<int>(change.kind == AlarmChange::kCleared);
    }
    in_alarm += open > 0 ? 1 : 0;
  }
  const double ratio = in_alarm / static_cast<double>(frames) / rate;
  std::cout << "Share in alarm at " << rate << ": " << ratio << " of the rate\n";
  return ratio;
}

PlantSpec Coupled() {
  Random random(1);
  return RandomPlant(random, 3, 2, 3);
}

auto WithinBudget() { return testing::AllOf(testing::Ge(0.2), testing::Le(1.2)); }

TEST(FalseAlarms, KeepTheBudgetAtOneInAHundred) {
  PlantSpec coloured = Coupled();
  coloured.model.noise_ar = List{0.9};
  PlantSpec short_window = Coupled();
  short_window.detectors.glr = {.window = 5};
  PlantSpec with_imm = Coupled();
  with_imm.faults = {{.name = "a", .sensor = "y1"},
                     {.name = "b", .sensor = "y2", .size = 1},
                     {.name = "c", .actuator = "u1"}};
  for (const PlantSpec& spec :
       {Coupled(), coloured, short_window, with_imm, ScalarPlant(0, 0), ScalarPlant(1, 0.1)}) {
    EXPECT_THAT(ShareInAlarm(spec, 1e-2, 1'000'000), WithinBudget());
  }
}

// A false alarm lasts tens of frames, so this many frames hold only a few dozen.
TEST(FalseAlarms, KeepTheBudgetAtOneInTenThousand) {
  EXPECT_THAT(ShareInAlarm(Coupled(), 1e-4, 20'000'000), WithinBudget());
}

TEST(FalseAlarms, KeepTheBudgetOnFourSensorsWithEveryDetector) {
  constexpr int kPlants = 12;
  double sum = 0;
  for (int seed = 0; seed < kPlants; ++seed) {
    Random random(seed);
    PlantSpec spec = RandomPlant(random, 2 + seed % 4, 1, 4);
    spec.faults = {{.name = "high", .sensor = "y1", .size = 3}, {.name = "u1", .actuator = "u1"}};
    for (const Channel& output : spec.outputs) spec.faults.push_back({output.name, output.name});
    ASSERT_EQ(Design(spec)->detectors().size(), 5);
    sum += ShareInAlarm(spec, 1e-3, 300'000);
  }
  EXPECT_THAT(sum / kPlants, WithinBudget());
}

TEST(FalseAlarms, EachOtherDetectorAloneStaysUnderTheBudget) {
  for (const DetectorOptions& detectors : {DetectorOptions{.fir_bank = FirBankOptions()},
                                           {.noise = NoiseOptions()},
                                           {.health = HealthOptions()}}) {
    PlantSpec spec = Coupled();
    spec.detectors = detectors;
    EXPECT_LT(ShareInAlarm(spec, 1e-2, 1'000'000), 1);
  }
}

TEST(FalseAlarms, TheImmAloneStaysUnderTheBudget) {
  for (const double size : {0.3, 1.0, 4.0}) {
    PlantSpec spec = ScalarPlant(0.5, 0.1);
    spec.faults = {{.name = "high", .sensor = "y", .size = size}};
    spec.detectors.imm.emplace();
    EXPECT_LT(ShareInAlarm(spec, 1e-2, 300'000), 1);
  }
}

}  // namespace
}  // namespace faultline
