#include "core/math/decompositions.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/SVD>
#include <algorithm>
#include <cmath>
#include <unsupported/Eigen/MatrixFunctions>

#include "core/math/in_place.h"

namespace faultline {
namespace {

Vector ReciprocalOrZero(const Vector& v) {
  return v.unaryExpr([](double x) { return x > 0 ? 1 / x : 0.0; });
}

// The eigenvalues and vectors of P in units that make `variances` 1.
Eigen::SelfAdjointEigenSolver<Matrix> DecomposeCorrelation(const Matrix& P,
                                                           const Vector& variances) {
  const Vector scale = ReciprocalOrZero(variances.cwiseMax(0).cwiseSqrt());
  return Eigen::SelfAdjointEigenSolver<Matrix>(Matrix(scale.asDiagonal() * P * scale.asDiagonal()));
}

}  // namespace

Definiteness ClassifyDefiniteness(const Matrix& P) {
  if (P.size() == 0) return Definiteness::kDefinite;
  for (Index i = 0; i < P.rows(); ++i) {
    if (P(i, i) <= 0 && !P.row(i).isZero(0)) return Definiteness::kIndefinite;
  }
  const double smallest = DecomposeCorrelation(P, P.diagonal()).eigenvalues()[0];
  if (smallest > 1e-12) return Definiteness::kDefinite;
  // A singular matrix typed with seven digits is this far off.
  return smallest > -1e-6 ? Definiteness::kSemidefinite : Definiteness::kIndefinite;
}

Matrix CovarianceRoot(const Matrix& P) { return CovarianceRoot(P, P.diagonal()); }

Matrix CovarianceRoot(const Matrix& P, const Vector& variances) {
  if (P.isDiagonal(0)) return P.diagonal().cwiseMax(0).cwiseSqrt().asDiagonal();
  const auto correlation = DecomposeCorrelation(P, variances);
  const Vector roots = correlation.eigenvalues().cwiseMax(0).cwiseSqrt();
  const Vector deviations = variances.cwiseMax(0).cwiseSqrt();
  return roots.asDiagonal() * correlation.eigenvectors().transpose() * deviations.asDiagonal();
}

Matrix Solve(const Matrix& A, const Matrix& B) {
  if (A.size() == 0) return B;
  return A.partialPivLu().solve(B);
}

std::optional<Matrix> Inverse(const Matrix& A) {
  if (A.rows() != A.cols()) return std::nullopt;
  const Vector rows = ReciprocalOrZero(A.cwiseAbs().rowwise().maxCoeff());
  Matrix scaled = rows.asDiagonal() * A;
  const Vector columns = ReciprocalOrZero(scaled.cwiseAbs().colwise().maxCoeff().transpose());
  scaled = scaled * columns.asDiagonal();
  if (NullSpace(scaled, 1e-12).cols() > 0) return std::nullopt;
  return Matrix(columns.asDiagonal() * Solve(scaled, rows.asDiagonal()));
}

Matrix Exponential(const Matrix& A) { return A.exp(); }

Matrix NullSpace(const Matrix& A, double tolerance) {
  if (A.size() == 0) return Matrix::Identity(A.cols(), A.cols());
  // Padding to a square spares the build Eigen's QR preconditioners.
  const Index size = std::max(A.rows(), A.cols());
  Matrix square = Matrix::Zero(size, A.cols());
  square.topRows(A.rows()) = A;
  if (size > A.cols()) {
    Triangularize(square);
    square.conservativeResize(A.cols(), A.cols());
  }
  const Eigen::JacobiSVD<Matrix, Eigen::NoQRPreconditioner> svd(square, Eigen::ComputeFullV);
  const Index rank = (svd.singularValues().array() > tolerance).count();
  return svd.matrixV().rightCols(A.cols() - rank);
}

void ProjectSemidefinite(MatrixRef P) {
  using Small = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 8, 8>;
  const Eigen::SelfAdjointEigenSolver<Small> solver(P);
  const Small root =
      solver.eigenvectors() * solver.eigenvalues().cwiseMax(0).cwiseSqrt().asDiagonal();
  P = root.lazyProduct(root.transpose());
}

SymmetricEigen DecomposeSymmetric(const Matrix& P) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(P);
  return {solver.eigenvalues().reverse(), solver.eigenvectors().rowwise().reverse()};
}

std::vector<Eigenpair> Eigenpairs(const Matrix& A) {
  std::vector<Eigenpair> pairs;
  if (A.size() == 0) return pairs;
  const Eigen::EigenSolver<Matrix> solver(A);
  const Eigen::MatrixXcd vectors = solver.eigenvectors();
  for (Index i = 0; i < A.rows(); ++i) pairs.push_back({solver.eigenvalues()[i], vectors.col(i)});
  return pairs;
}

double SpectralRadius(const Matrix& A) {
  if (A.size() == 0) return 0;
  return Eigen::EigenSolver<Matrix>(A, false).eigenvalues().cwiseAbs().maxCoeff();
}

}  // namespace faultline
