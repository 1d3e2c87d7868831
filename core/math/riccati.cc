#include "core/math/riccati.h"

#include <optional>

#include "core/math/decompositions.h"

namespace faultline {
namespace {

// Each pass doubles the number of frames covered.
constexpr int kMaxDoublings = 64;

Matrix Symmetric(const Matrix& P) { return (P + P.transpose()) / 2; }

bool Negligible(const Matrix& change, const Matrix& P) {
  return (change.diagonal().array().abs() <= 1e-15 * P.diagonal().array().abs()).all();
}

// The structured doubling algorithm for  P = A P (I + G P)^-1 A' + Q.
std::optional<Matrix> SolveByDoubling(Matrix A, Matrix G, Matrix Q) {
  const Matrix identity = Matrix::Identity(A.rows(), A.rows());
  for (int pass = 0; pass < kMaxDoublings; ++pass) {
    const Matrix W = identity + Q * G;
    const Matrix WA = Solve(W, A);
    const Matrix change = A * Solve(W, Q) * A.transpose();
    G = Symmetric(G + A.transpose() * G * WA);
    Q = Symmetric(Q + change);
    A = A * WA;
    if (!Q.allFinite()) break;
    // The first passes may add nothing merely because noise has yet to reach a state.
    if (pass >= 10 && Negligible(change, Q)) return Q;
    if (!A.allFinite() || !G.allFinite()) break;
  }
  return std::nullopt;
}

}  // namespace

Matrix SolveLyapunov(const Matrix& A, const Matrix& Q) {
  Matrix P = Q;
  Matrix power = A;
  for (int pass = 0; pass < kMaxDoublings && !power.isZero(1e-30); ++pass) {
    P = Symmetric(P + power * P * power.transpose());
    power = power * power;
  }
  return P;
}

absl::StatusOr<Matrix> SolveRiccati(const Matrix& A, const Matrix& C, const Matrix& Q,
                                    const Matrix& R) {
  // Solve for the corrected covariance instead. Its measurement, y' = C A x + (C w + v'), has
  // definite noise even where R is singular; taking out of w what that noise tells of it leaves a
  // standard equation.
  const Matrix noise = C * Q * C.transpose() + R;
  const Matrix CA = C * A;
  const Matrix K = Solve(noise, C * Q).transpose();
  const Matrix F = A - K * CA;
  const Matrix G = Symmetric(CA.transpose() * Solve(noise, CA));
  const Matrix identity = Matrix::Identity(A.rows(), A.rows());
  const Matrix rest = identity - K * C;
  Matrix H = Symmetric(rest * Q * rest.transpose() + K * R * K.transpose());

  std::optional<Matrix> P = SolveByDoubling(F, G, H);
  if (!P || SpectralRadius(Solve(identity + *P * G, F)) > 1 + 1e-6) {
    // An unstable state that no noise drives has a second solution, zero, which no filter that
    // starts unsure reaches. A trace of noise selects the right one.
    for (Index i = 0; i < H.rows(); ++i) {
      if (G(i, i) > 0) H(i, i) += 1e-14 / G(i, i);
    }
    P = SolveByDoubling(F, G, H);
  }
  if (!P) return absl::FailedPreconditionError("the Kalman filter's covariance does not settle");
  return Symmetric(A * *P * A.transpose() + Q);
}

}  // namespace faultline
