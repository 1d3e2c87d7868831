#include "tests/support/engines.h"

#include "tests/support/status_matchers.h"

namespace faultline {

EngineSpec StraightSix() {
  return {.firing_order = {1, 5, 3, 6, 2, 4}, .teeth = 60, .missing_teeth = {59, 60}};
}

PlantSpec EnginePlant(EngineSpec engine) {
  PlantSpec spec;
  spec.name = "engine";
  spec.engine = std::make_shared<const EngineSpec>(std::move(engine));
  return spec;
}

Scenario Cruise(int64_t frames, std::vector<Injection> faults) {
  return {.frames = frames,
          .inputs = {{.name = "speed", .value = 3000, .amplitude = 200, .period = 200},
                     {.name = "load", .value = 50, .amplitude = 10, .period = 70}},
          .faults = std::move(faults)};
}

absl::StatusOr<LearnedMisfire> LearnFromDrive(const EngineSpec& engine, const Scenario& drive) {
  const Plant plant = Unwrap(ResolvePlant(EnginePlant(engine)));
  Simulator simulator = Unwrap(Simulator::Create(plant, drive, 1000));
  LabelledCycles cycles(*plant.engine);
  while (!simulator.done()) {
    const SimulatedFrame& frame = simulator.Next();
    cycles.Add(frame.frame, frame.inputs[0], frame.outputs, frame.misfires);
  }
  Supervisor supervisor;
  return LearnMisfire(plant, cycles, supervisor);
}

PlantSpec CruisingPlant(EngineSpec engine) {
  const Scenario drive = Cruise(600, {{.cylinders = engine.firing_order, .rate = 0.1}});
  engine.misfire.regions = Unwrap(LearnFromDrive(engine, drive)).regions;
  return EnginePlant(std::move(engine));
}

std::vector<Frame> RoughCruise() {
  const Scenario drive =
      Cruise(600, {{.from = 20, .to = 120, .cylinders = {2}, .rate = 0.3},
                   {.from = 150, .to = 200, .cylinders = {4, 5}},
                   {.sensor = "period_7", .missing = true, .from = 220, .to = 270},
                   {.actuator = "load", .missing = true, .from = 300, .to = 320}});
  std::vector<Frame> frames = Simulate(EnginePlant(StraightSix()), drive, 3);
  frames[50].outputs[3] = INFINITY;
  frames[60].outputs[90] = -5;
  frames[70].inputs[0] = 1e25;
  for (Frame& frame : frames) frame.number += frame.number >= 400 ? 1'000'000 : 0;
  frames.erase(frames.begin() + 90, frames.begin() + 95);
  return frames;
}

}  // namespace faultline
