#include "core/learn/autoregression.h"

#include <cmath>

#include "core/math/decompositions.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

// Penalties from 1e-10 to 100 times a channel's variance, in steps of half a decade.
constexpr Index kPenalties = 25;
double Penalty(Index index) { return std::pow(10, static_cast<double>(index) / 2 - 10); }

// The regression in the basis that makes it diagonal, where any penalty is cheap to try.
class RidgePath {
 public:
  RidgePath(const Matrix& moments, Index outputs, Index channels, Index lags)
      : prior_(Matrix::Zero(channels * (lags + 1) - outputs, outputs)) {
    const Index size = prior_.rows();
    const auto regressors = moments.block(outputs, outputs, size, size);
    const auto cross = moments.block(outputs, 0, size, outputs);
    for (Index i = 0; i < outputs; ++i) {
      const auto own = Eigen::seqN(channels - outputs + i, lags, channels);
      prior_(own, i) = Vector(Solve(regressors(own, own), cross(own, i)));
    }
    Vector freedom(size);
    for (Index j = 0; j < size; ++j) {
      const Index lag = std::max<Index>((j + outputs) / channels, 1);
      freedom[j] = 1 / static_cast<double>(lag);
    }
    SymmetricEigen eigen =
        DecomposeSymmetric(freedom.asDiagonal() * regressors * freedom.asDiagonal());
    variances_ = eigen.values.cwiseMax(0);
    basis_ = freedom.asDiagonal() * eigen.vectors;
    pull_ = basis_.transpose() * (cross - regressors * prior_);
  }

  // Per output and penalty: the squared error on other moments, less that of the prior.
  Matrix Errors(const Matrix& moments) const {
    const Index m = prior_.cols();
    const auto regressors = moments.block(m, m, prior_.rows(), prior_.rows());
    const Matrix gram = basis_.transpose() * regressors * basis_;
    const Matrix pull =
        basis_.transpose() * (moments.block(m, 0, prior_.rows(), m) - regressors * prior_);
    Matrix errors(m, kPenalties);
    for (Index j = 0; j < kPenalties; ++j) {
      const Matrix moves = Moves(Vector::Constant(m, Penalty(j)));
      errors.col(j) = moves.cwiseProduct(gram * moves - 2 * pull).colwise().sum();
    }
    return errors;
  }

  Matrix Weights(const Vector& penalties) const { return prior_ + basis_ * Moves(penalties); }

 private:
  Matrix Moves(const Vector& penalties) const {
    Matrix moves = pull_;
    for (Index i = 0; i < moves.cols(); ++i)
      moves.col(i).array() /= variances_.array() + penalties[i];
    return moves;
  }

  Matrix prior_, basis_, pull_;
  Vector variances_;
};

}  // namespace

Matrix ErrorCovariance(const Matrix& moments, const Matrix& weights) {
  const Index m = weights.cols();
  Matrix error(m + weights.rows(), m);
  error << Matrix::Identity(m, m), -weights;
  const Matrix covariance =
      error.transpose() * moments.topLeftCorner(error.rows(), error.rows()) * error;
  return (covariance + covariance.transpose()) / 2;
}

double CostOf(Matrix covariance) {
  Eliminate(covariance);
  return 2 * covariance.diagonal().array().max(1e-10).log().mean();
}

Autoregression FitAutoregression(const Moments& moments, Index lags, Supervisor& supervisor) {
  const Index m = moments.outputs;
  std::vector<RidgePath> paths;
  Matrix errors = Matrix::Zero(m, kPenalties);
  for (const Matrix& fold : moments.folds) {
    if (supervisor.Cancelled()) return {};
    errors += paths.emplace_back(moments.total - fold, m, moments.channels, lags).Errors(fold);
  }
  paths.emplace_back(moments.total, m, moments.channels, lags);
  Vector penalties(m);
  for (Index i = 0; i < m; ++i) {
    Index best = 0;
    errors.row(i).minCoeff(&best);
    penalties[i] = Penalty(best);
  }
  Autoregression fit{.lags = lags, .weights = {}, .covariance = Matrix::Zero(m, m)};
  for (const RidgePath& path : paths) fit.weights.push_back(path.Weights(penalties));
  for (Index fold = 0; fold < kFolds; ++fold)
    fit.covariance += ErrorCovariance(moments.folds[fold], fit.weights[fold]);
  fit.cost = CostOf(fit.covariance);
  return fit;
}

}  // namespace faultline
