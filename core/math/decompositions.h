// Eigen's heavy decompositions behind compiled functions. They allocate: not for use per frame.
// Decisions on rank and definiteness are made after scaling, so they do not depend on units.
#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "core/math/matrix.h"

namespace faultline {

enum class Definiteness { kDefinite, kSemidefinite, kIndefinite };

// Classifies a symmetric matrix.
Definiteness ClassifyDefiniteness(const Matrix& P);

// A square U with U'U = P, for symmetric positive semidefinite P.
Matrix CovarianceRoot(const Matrix& P);
// The same, for a P whose rounding errors are relative to `variances` and not to its own diagonal.
Matrix CovarianceRoot(const Matrix& P, const Vector& variances);

// X with A X = B, for invertible A.
Matrix Solve(const Matrix& A, const Matrix& B);

// The inverse of A, or nothing if A is singular or not square.
std::optional<Matrix> Inverse(const Matrix& A);

// exp(A).
Matrix Exponential(const Matrix& A);

// Orthonormal columns that span the x with A x = 0. Singular values up to `tolerance` count as 0.
Matrix NullSpace(const Matrix& A, double tolerance);

// Replaces a symmetric matrix of up to 8 rows by the nearest that is positive semidefinite. This
// one does not allocate.
void ProjectSemidefinite(MatrixRef P);

// P = vectors diag(values) vectors', with the values falling.
struct SymmetricEigen {
  Vector values;
  Matrix vectors;
};
SymmetricEigen DecomposeSymmetric(const Matrix& P);

struct Eigenpair {
  std::complex<double> value;
  Eigen::VectorXcd vector;
};
std::vector<Eigenpair> Eigenpairs(const Matrix& A);

// The largest magnitude of an eigenvalue; 0 for an empty matrix.
double SpectralRadius(const Matrix& A);

}  // namespace faultline
