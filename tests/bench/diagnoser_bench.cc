#include "tests/bench/figures.h"
#include "tests/support/random_plant.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

void Measure(const std::string& name, Index states, Index outputs, double seconds) {
  Random random(1);
  const PlantSpec spec = RandomPlant(random, states, 2, outputs);
  const std::vector<Frame> frames = Simulate(spec, {.frames = 2000}, 1);
  Diagnoser diagnoser(Design(spec));
  const auto feed = [&] {
    for (const Frame& frame : frames)
      diagnoser.Step(diagnoser.next_frame(), frame.inputs, frame.outputs);
  };
  const std::vector<double> times = MedianTimes({feed, [&] { Design(spec); }}, seconds);
  PrintFigure("glr_ns_per_frame_" + name, times[0] / static_cast<double>(frames.size()) * 1e9);
  PrintFigure("design_ms_" + name, times[1] * 1e3);
}

}  // namespace

void MeasureDiagnoser(double seconds) {
  Measure("3x3", 3, 3, seconds);
  Measure("20x50", 20, 50, seconds);
}

}  // namespace faultline
