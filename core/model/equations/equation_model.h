// A plant's equations with the numbers of one of its modes: health, or a fault of known size.
#pragma once

#include <memory>
#include <vector>

#include "core/model/equations/equations.h"

namespace faultline {

// Less offsets.
struct WorkingPoint {
  Vector state, inputs;
};

// Where an additive fault enters. Both are -1 for a fault of another kind.
struct FaultSite {
  int variable = -1;  // A symbol or an input.
  int sensor = -1;
};

// What the modes share.
struct EquationPlant {
  Equations equations;
  WorkingPoint nominal;
  bool has_start = false;  // The plant file gives x0.
  std::string unrest;      // Why the nominal point is not the steady state that was asked for.
  std::vector<FaultSite> sites;  // Per fault of the plant.
};

// The equations see the inputs  gain u + shift,  and the sensors read  gain h + shift + noise.
struct EquationModel {
  std::shared_ptr<const EquationPlant> plant;
  Vector variables;  // Zero for the states, inputs and noises.
  Vector noise_sd;
  Vector input_gains, input_shifts, output_gains, output_shifts;
  // The noise that the plant file gives as matrices. It adds to that of the noises' symbols.
  Matrix G, Q, R, N;

  const Equations& equations() const { return plant->equations; }
};

}  // namespace faultline
