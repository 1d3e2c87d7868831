#pragma once

#include "core/math/matrix.h"

namespace faultline {

// The one form that every filter works on:
//
//   x[k+1] = A x[k] + B u[k] + state_bias + w[k],    w ~ N(0, Q)
//   y[k]   = C x[k] + D u[k] + output_bias + v[k],   v ~ N(0, R)
//
// with w and v white and independent. Noise that is neither has been moved into x, so an output's
// row and column of R may be zero.
struct StateSpace {
  Matrix A;            // states x states
  Matrix B;            // states x inputs
  Matrix C;            // outputs x states
  Matrix D;            // outputs x inputs
  Matrix Q;            // states x states
  Matrix R;            // outputs x outputs
  Vector state_bias;   // states
  Vector output_bias;  // outputs
  // Per output, the positive variance that is left when the past and all other outputs are known.
  Vector noise_floor;
  // The state at the first frame, before its measurement.
  Vector x0;
  Matrix P0;

  Index states() const { return A.rows(); }
  Index inputs() const { return B.cols(); }
  Index outputs() const { return C.rows(); }
};

}  // namespace faultline
