#include "tests/bench/figures.h"
#include "tests/support/random_plant.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

void Measure(const std::string& name, const PlantSpec& spec, bool gappy, double seconds) {
  std::vector<Frame> frames = Simulate(spec, {.frames = 1000}, 1);
  if (gappy) Spoil(frames, 0, 0, 1000, [](int k) { return k % 10 == 0 ? kNaN : 0; });
  Diagnoser diagnoser(Design(spec));
  const auto feed = [&] {
    for (const Frame& frame : frames)
      diagnoser.Step(diagnoser.next_frame(), frame.inputs, frame.outputs);
  };
  const std::vector<double> times = MedianTimes({feed, [&] { Design(spec); }}, seconds);
  PrintFigure("ns_per_frame_" + name, times[0] / static_cast<double>(frames.size()) * 1e9);
  if (!gappy) PrintFigure("design_ms_" + name, times[1] * 1e3);
}

void MeasureSize(const std::string& size, Index states, Index outputs, double seconds) {
  Random random(1);
  PlantSpec spec = RandomPlant(random, states, 2, outputs);
  // The log starts again every 1,000 frames, and that jump must raise nothing.
  spec.model.A = ToRows(RandomDynamics(random, states, 0.5));
  spec.model.Q = 0.01;
  Measure("default_" + size, spec, false, seconds);
  Measure("gappy_" + size, spec, true, seconds);
  const std::pair<const char*, DetectorOptions> choices[] = {
      {"glr_", {.glr = GlrOptions()}},
      {"fir_bank_", {.fir_bank = FirBankOptions()}},
      {"noise_", {.noise = NoiseOptions()}},
      {"health_", {.health = HealthOptions()}},
      {"tests_", {.tests = TestsOptions()}}};
  for (const auto& [name, detectors] : choices) {
    spec.detectors = detectors;
    Measure(name + size, spec, false, seconds);
  }
}

}  // namespace

void MeasureDiagnoser(double seconds) {
  MeasureSize("3x3", 3, 3, seconds / 4);
  MeasureSize("20x50", 20, 50, seconds / 4);
}

}  // namespace faultline
