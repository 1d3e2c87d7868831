// What a frame costs each detector, and what creating a plant does.
#include "core/learn/learner.h"
#include "tests/bench/figures.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

void Measure(const std::string& name, const PlantSpec& spec, const std::vector<Frame>& frames,
             double seconds) {
  Diagnoser diagnoser(Design(spec));
  const auto feed = [&] {
    for (const Frame& frame : frames)
      diagnoser.Step(diagnoser.next_frame(), frame.inputs, frame.outputs);
  };
  const std::vector<double> times = MedianTimes({feed, [&] { Design(spec); }}, seconds);
  PrintFigure("ns_per_frame_" + name, times[0] / static_cast<double>(frames.size()) * 1e9);
  PrintFigure("design_ms_" + name, times[1] * 1e3);
}

// The log starts again every 1,000 frames, and that jump must raise nothing.
PlantSpec CalmPlant(Index states, Index outputs) {
  Random random(1);
  PlantSpec spec = RandomPlant(random, states, 2, outputs);
  spec.model.A = ToRows(RandomDynamics(random, states, 0.5));
  spec.model.Q = 0.01;
  return spec;
}

void MeasureSize(const std::string& size, PlantSpec spec, double seconds) {
  const std::vector<Frame> frames = Simulate(spec, {.frames = 1000}, 1);
  std::vector<Frame> gappy = frames;
  Spoil(gappy, 0, 0, 1000, [](int k) { return k % 10 == 0 ? kNaN : 0; });
  Measure("default_" + size, spec, frames, seconds);
  Measure("gappy_" + size, spec, gappy, seconds);
  const std::pair<const char*, DetectorOptions> choices[] = {
      {"glr_", {.glr = GlrOptions()}},
      {"fir_bank_", {.fir_bank = FirBankOptions()}},
      {"noise_", {.noise = NoiseOptions()}},
      {"health_", {.health = HealthOptions()}},
      {"tests_", {.tests = TestsOptions()}}};
  for (const auto& [name, detectors] : choices) {
    spec.detectors = detectors;
    Measure(name + size, spec, frames, seconds);
  }
  spec.detectors = {.imm = ImmOptions()};
  for (const char* sensor : {"y1", "y2"})
    spec.faults.push_back({.name = sensor, .sensor = sensor, .gain = 0});
  Measure("imm_" + size, spec, frames, seconds);
}

void MeasureLearned(double seconds) {
  constexpr int kTraining = 5000;
  const PlantSpec truth = CalmPlant(20, 48);
  Scenario scenario{.frames = kTraining + 1000};
  for (const Channel& input : truth.inputs)
    scenario.inputs.push_back({.name = input.name, .noise = 0.1});
  const std::vector<Frame> frames = Simulate(truth, scenario, 1);
  Recording recording(2, 48);
  recording.BeginLog();
  for (int k = 0; k < kTraining; ++k) recording.Add(k, frames[k].inputs, frames[k].outputs);
  const PlantSpec outline{
      .name = "learned", .sample_time = 1, .inputs = truth.inputs, .outputs = truth.outputs};
  Supervisor unwatched;
  const Stopwatch learning;
  const PlantSpec learned = Unwrap(Learn(outline, recording, unwatched)).plant;
  PrintFigure("learn_seconds_50", learning.Seconds());
  Measure("learned_50", learned, {frames.begin() + kTraining, frames.end()}, seconds);
}

}  // namespace

void MeasureDetectors(const Effort& effort) {
  MeasureSize("3x3", CalmPlant(3, 3), effort.seconds / 4);
  MeasureSize("20x50", CalmPlant(20, 50), effort.seconds / 4);
  MeasureLearned(effort.seconds / 4);
}

}  // namespace faultline
