// A run of BusyPlant that takes every detector through its states.
#pragma once

#include "tests/support/trial.h"

namespace faultline {

// Overlapping faults of every kind, missing values, gaps short and long, and wild values.
std::vector<Frame> BusyFrames(const PlantSpec& spec, int seed);

// By turns: the detectors that run unasked, those and the tests, and the tests alone. Every other
// turn has alarm delays.
PlantSpec WithDetectors(PlantSpec spec, int turn);

// The detectors of a learned plant, and on odd turns those that a textbook one has besides.
PlantSpec WithCalibrated(PlantSpec spec, int turn = 0);

}  // namespace faultline
