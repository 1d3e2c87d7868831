// Seeded random matrices and plants.
#pragma once

#include "core/math/random.h"
#include "core/math/state_space.h"
#include "core/model/plant_spec.h"

namespace faultline {

Matrix RandomMatrix(Random& random, Index rows, Index columns);
// Positive definite, with a diagonal of about `scale`.
Matrix RandomCovariance(Random& random, Index size, double scale);
Matrix RandomDynamics(Random& random, Index size, double spectral_radius);

// Every matrix is dense, except R unless it is `correlated`.
StateSpace RandomStateSpace(Random& random, Index states, Index inputs, Index outputs,
                            bool correlated);
// Rows that sum to 1, mostly on the diagonal.
Matrix RandomTransition(Random& random, Index modes);

// A stable plant with white noise, inputs u1, u2, ... and outputs y1, y2, ... It may start
// anywhere.
PlantSpec RandomPlant(Random& random, Index states, Index inputs, Index outputs);
// One state, seen by one sensor y: x' = a x + w, y = x + v, with var w = q and var v = 1.
PlantSpec ScalarPlant(double a, double q);

// Three sensors with offsets and coloured noise, and faults for both the IMM and the GLR.
PlantSpec BusyPlant(int seed, Index states = 3);

Rows ToRows(const Matrix& M);

}  // namespace faultline
