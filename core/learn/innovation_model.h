#pragma once

#include "core/math/matrix.h"

namespace faultline {

//   x[k+1] = A x[k] + B u[k] + K e[k],   y[k] = C x[k] + D u[k] + e[k],   e ~ N(0, R), white.
//
// K is the settled Kalman filter's gain, and e its innovation.
struct InnovationModel {
  Matrix A, B, C, D, K, R;

  Index states() const { return A.rows(); }
};

}  // namespace faultline
