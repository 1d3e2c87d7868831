#include "core/model/detectability.h"

#include <algorithm>

#include "core/math/decompositions.h"

namespace faultline {
namespace {

constexpr double kTolerance = 1e-10;

// Per state, the size at which it is just visible by its strongest path to an output. In such
// units, rank decisions do not depend on the user's.
Vector VisibleSizes(const Matrix& A, const Matrix& C) {
  Vector strength = C.cwiseAbs().colwise().maxCoeff();
  const Matrix links = A.cwiseAbs() / std::max(1.0, SpectralRadius(A.cwiseAbs()));
  for (Index pass = 1; pass < A.rows(); ++pass) {
    strength = strength.cwiseMax((strength.asDiagonal() * links).colwise().maxCoeff().transpose());
  }
  return strength.unaryExpr([](double s) { return s > 1e-100 ? 1 / s : 1.0; });
}

Matrix WithUnitRows(Matrix M) {
  for (Index i = 0; i < M.rows(); ++i) M.row(i).normalize();
  return M;
}

}  // namespace

std::vector<Index> UndetectableStates(const Matrix& A, const Matrix& C) {
  if (SpectralRadius(A) < 1 - kTolerance) return {};
  const Vector sizes = VisibleSizes(A, C);
  const Matrix F = sizes.cwiseInverse().asDiagonal() * A * sizes.asDiagonal();

  // Shrink the null space of C to the largest part of it that F maps into itself.
  Matrix hidden = NullSpace(WithUnitRows(C * sizes.asDiagonal()), kTolerance);
  while (hidden.cols() > 0) {
    const Matrix moved = F * hidden;
    const Matrix staying = NullSpace(moved - hidden * (hidden.transpose() * moved), kTolerance);
    if (staying.cols() == hidden.cols()) break;
    hidden = hidden * staying;
  }

  Vector share = Vector::Zero(A.rows());
  for (const Eigenpair& pair : Eigenpairs(hidden.transpose() * F * hidden)) {
    if (std::abs(pair.value) < 1 - kTolerance) continue;
    share += (hidden * pair.vector.real()).cwiseAbs() + (hidden * pair.vector.imag()).cwiseAbs();
  }
  std::vector<Index> states;
  for (Index i = 0; i < share.size(); ++i) {
    if (share[i] > 1e-6) states.push_back(i);
  }
  return states;
}

}  // namespace faultline
