#include <cmath>
#include <set>

#include "client/files/yaml_message.h"
#include "core/detect/test_bank.h"
#include "core/math/random.h"
#include "server/convert/plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

constexpr int kFrames = 300;

Plant Circuit() {
  v1::Plant message;
  Unwrap(ReadYaml(FAULTLINE_SOURCE_DIR "/examples/dc-circuit/plant.yaml", message));
  return Unwrap(ToPlant(message));
}

// A fixed bank that is ready for every single fault, and perhaps for every pair. It gets the same
// selection of tests, and shares them between candidates wherever it can.
double FixedBankSize(const Plant& plant, bool pairs) {
  const TestSpace space = Unwrap(DesignTestSpace(plant, 20));
  TestBank bank(space, 2, TestsOptions().share, 300, 6000);
  for (Index i = 0; i < space.count(); ++i) {
    for (Index j = 0; pairs && j < i; ++j) bank.Watch(Only(i) | Only(j));
  }
  for (Index i = 0; i < space.count(); ++i) bank.Watch(Only(i));
  bank.Watch(0);
  bank.Prune();
  return static_cast<double>(bank.tests().size());
}

// Their place among the candidates, or -1.
int Place(const Alarm& alarm, const std::set<int>& faults) {
  for (size_t i = 0; i < alarm.candidates.size(); ++i) {
    std::set<int> listed = {alarm.candidates[i].fault};
    for (const Candidate& other : alarm.companions) {
      if (other.GoesWith(i)) listed.insert(other.fault);
    }
    if (listed == faults) return static_cast<int>(i);
  }
  return -1;
}

// Every pair of the 22 faults once, in half of the runs together and else 100 frames apart. Sizes
// are of either sign: 1 to 3 A for a leak, and 0.5 to 1.5 V or A for the rest.
TEST(DcCircuit, DoubleFaultsEndAmongTheMinimalCandidatesWithFewTests) {
  const auto design = Unwrap(DiagnoserDesign::Create(Circuit()));
  const Plant& plant = design->plant();
  Random random(7);
  const auto inject = [&](int fault, int64_t from) {
    const double size =
        (0.5 + random.Uniform()) * (plant.faults[fault].name.ends_with("leak") ? 2 : 1);
    return Injection{.fault = plant.faults[fault].name,
                     .size = std::copysign(size, random.Normal()),
                     .from = from};
  };
  double runs = 0;
  double listed = 0;
  double first = 0;
  double running = 0;
  double evaluated = 0;
  for (int i = 0; i < std::ssize(plant.faults); ++i) {
    for (int j = 0; j < i; ++j, ++runs) {
      const Scenario scenario{.frames = kFrames,
                              .inputs = {{"supply1", 24},
                                         {.name = "supply2", .value = 24, .noise = 0.1},
                                         {"supply3", 23.5}},
                              .faults = {inject(i, 50), inject(j, (i + j) % 2 == 0 ? 50 : 150)}};
      Simulator simulator = Unwrap(Simulator::Create(plant, scenario, 100 * i + j));
      Trial trial(design);
      while (!simulator.done()) {
        const SimulatedFrame& frame = simulator.Next();
        trial.Step({frame.inputs.begin(), frame.inputs.end()},
                   {frame.outputs.begin(), frame.outputs.end()});
        running += trial.Signal("tests.running") / kFrames;
        evaluated += trial.Signal("tests.evaluated") / kFrames;
      }
      const std::vector<Alarm> alarms = trial.diagnoser().open_alarms();
      const int place = alarms.empty() ? -1 : Place(alarms.back(), {i, j});
      listed += place >= 0 ? 1 : 0;
      first += place == 0 ? 1 : 0;
    }
  }
  const double smaller = FixedBankSize(plant, false);
  std::printf("listed in %g of %g runs, first in %g\n", listed, runs, first);
  std::printf("tests per frame: %.1f running, %.1f evaluated\n", running / runs, evaluated / runs);
  std::printf("a fixed bank: %g for pairs, %g for single faults\n", FixedBankSize(plant, true),
              smaller);
  EXPECT_GE(listed / runs, 0.95);
  EXPECT_LE(evaluated / runs, smaller / 4);
}

}  // namespace
}  // namespace faultline
