// The covariances at which linear systems and their Kalman filters settle.
#pragma once

#include "absl/status/statusor.h"
#include "core/math/matrix.h"

namespace faultline {

// Solves  P = A P A' + Q.  A (n x n) must have all its eigenvalues inside the unit circle.
Matrix SolveLyapunov(const Matrix& A, const Matrix& Q);

// Solves  P = A (P - P C' (C P C' + R)^-1 C P) A' + Q  for the predicted covariance of the settled
// filter of  x' = A x + w,  y = C x + v,  w ~ N(0, Q),  v ~ N(0, R).
//
// A (n x n) and R (m x m) may be singular. (A, C) must be detectable and C Q C' + R definite.
// Fails with FailedPrecondition if there is no finite solution.
absl::StatusOr<Matrix> SolveRiccati(const Matrix& A, const Matrix& C, const Matrix& Q,
                                    const Matrix& R);

}  // namespace faultline
