// Engines, and weights that are learned for them from a simulation.
#pragma once

#include "core/learn/misfire_learner.h"
#include "tests/support/trial.h"

namespace faultline {

// With a 60-2 wheel.
EngineSpec StraightSix();
PlantSpec EnginePlant(EngineSpec engine);

// About 3,000 rpm at half load, which is quick to simulate and to learn.
Scenario Cruise(int64_t frames, std::vector<Injection> faults = {});

// From the engine that seed 1000 builds.
absl::StatusOr<LearnedMisfire> LearnFromDrive(const EngineSpec& engine, const Scenario& drive);
// With the weights from a cruise.
PlantSpec CruisingPlant(EngineSpec engine = StraightSix());

// A cruise of the straight six with alarms, missing and wild values, and gaps short and long.
std::vector<Frame> RoughCruise();

}  // namespace faultline
