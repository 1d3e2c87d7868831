#include "core/learn/realization.h"

#include "core/math/decompositions.h"

namespace faultline {
namespace {

constexpr double kSlowestFilter = 0.999;

// Rounding may leave an eigenvalue of a covariance negative.
Vector Deviations(const SymmetricEigen& eigen) {
  return eigen.values.cwiseMax(1e-14 * eigen.values[0]).cwiseSqrt();
}

}  // namespace

Realization::Realization(const Matrix& moments, const Matrix& weights, const Matrix& R,
                         Index channels)
    : channels_(channels), D_(weights.topRows(channels - weights.cols()).transpose()), R_(R) {
  const Index m = weights.cols();
  const Index size = weights.rows() - D_.cols();
  const Index lags = size / channels;
  const SymmetricEigen noise = DecomposeSymmetric(R);
  const Matrix predicted = weights.bottomRows(size).transpose();
  const Matrix whitened =
      Deviations(noise).cwiseInverse().asDiagonal() * noise.vectors.transpose() * predicted;
  Matrix H = Matrix::Zero(m * lags, size);
  for (Index ahead = 0; ahead < lags; ++ahead)
    H.block(ahead * m, 0, m, size - ahead * channels) = whitened.rightCols(size - ahead * channels);

  const SymmetricEigen past = DecomposeSymmetric(moments.block(channels, channels, size, size));
  const Matrix root = past.vectors * Deviations(past).asDiagonal();
  H *= root;
  const Matrix variates = DecomposeSymmetric(H.transpose() * H).vectors.leftCols(m * lags);
  from_past_ = variates.transpose() * Deviations(past).cwiseInverse().asDiagonal() *
               past.vectors.transpose();
  to_past_ = root * variates;
  C_ = predicted * to_past_;
}

Matrix Realization::Weights(Index states) const {
  Matrix weights(D_.cols() + from_past_.cols(), D_.rows());
  weights << D_.transpose(), (C_.leftCols(states) * from_past_.topRows(states)).transpose();
  return weights;
}

// The next past is this frame and then this past, so  x' = F x + K y + (B - K D) u.
InnovationModel Realization::Model(Index states) const {
  const Index m = D_.rows();
  const Index older = from_past_.cols() - channels_;
  Matrix F = from_past_.topRightCorner(states, older) * to_past_.topLeftCorner(older, states);
  if (const double radius = SpectralRadius(F); radius > kSlowestFilter)
    F *= kSlowestFilter / radius;
  const Matrix K = from_past_.topLeftCorner(states, m);
  const Matrix C = C_.leftCols(states);
  return {F + K * C, from_past_.block(0, m, states, D_.cols()) + K * D_, C, D_, K, R_};
}

}  // namespace faultline
