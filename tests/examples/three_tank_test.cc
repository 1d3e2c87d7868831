#include "client/files/yaml_message.h"
#include "core/evaluate/evaluation.h"
#include "core/math/random.h"
#include "core/model/equations/linearize.h"
#include "server/convert/plant.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

template <typename Message>
Message ReadTanks(const std::string& name) {
  Message message;
  Unwrap(ReadYaml(FAULTLINE_SOURCE_DIR "/examples/three-tank/" + name, message));
  return message;
}

// Every 400 frames, each pump jumps to any flow. The levels go from 1 to 60 cm, and the flow
// between the tanks turns round.
Scenario Roaming(int64_t frames) {
  Random random(1);
  Scenario scenario{.frames = frames,
                    .inputs = {{.name = "q1", .value = 25}, {.name = "q2", .value = 20}}};
  for (int64_t from = 400; from < frames; from += 400) {
    for (InputSignal& pump : scenario.inputs)
      pump.steps.push_back({from, 1 + 44 * random.Uniform()});
  }
  return scenario;
}

// The share of the true plant's frames that a monitor of `believed` spends in alarm.
double ShareInAlarm(const Plant& truth, Plant believed, int64_t frames) {
  Simulator simulator = Unwrap(Simulator::Create(truth, Roaming(frames), 1));
  Diagnoser diagnoser(Unwrap(DiagnoserDesign::Create(std::move(believed))));
  double alarmed = 0;
  while (!simulator.done()) {
    const SimulatedFrame& frame = simulator.Next();
    diagnoser.Step(frame.frame, frame.inputs, frame.outputs);
    alarmed += diagnoser.open_alarms().empty() ? 0 : 1;
  }
  return alarmed / static_cast<double>(frames);
}

TEST(ThreeTanks, TheBudgetIsKeptOverTheWholeRangeWhereOneLinearModelFails) {
  Plant plant = Unwrap(ToPlant(ReadTanks<v1::Plant>("plant.yaml")));
  plant.false_alarm_rate = 5e-3;
  const double share = ShareInAlarm(plant, plant, 300'000);
  Plant linear = Unwrap(Unwrap(LinearizeAtRest(plant, plant.operating_points[0], "point")).plant);
  std::erase_if(linear.faults, [](const Fault& fault) { return fault.kind != FaultKind::kBias; });
  const double linear_share = ShareInAlarm(plant, linear, 20'000);
  std::cout << "in alarm: " << share << " with the equations, " << linear_share
            << " with one linear model\n";
  EXPECT_GT(share, plant.false_alarm_rate / 2);
  EXPECT_LT(share, plant.false_alarm_rate * 2);
  EXPECT_GT(linear_share, 0.5);
}

TEST(ThreeTanks, TheFaultsAreNamedRightly) {
  const auto evaluation = Unwrap(Evaluation::Create(
      Unwrap(DiagnoserDesign::Create(Unwrap(ToPlant(ReadTanks<v1::Plant>("plant.yaml"))))),
      Unwrap(ToScenario(ReadTanks<v1::Scenario>("scenario.yaml"))), {.runs = 12}));
  while (!evaluation->done()) Unwrap(evaluation->Step());
  const SpellScores spells = evaluation->scores().spells;
  EXPECT_EQ(spells.injected, 120);
  EXPECT_GE(spells.isolated, 114);
}

}  // namespace
}  // namespace faultline
