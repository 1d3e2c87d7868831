// Predicts the outputs from the inputs and the last few frames, by ridge regression.
//
// Each output's weights are drawn towards those of its own past alone, the more so the older the
// frame, and by as much as predicts the held-out folds best. So a short log of many channels gets
// a cautious model, and a long one gets least squares.
#pragma once

#include "core/learn/moments.h"

namespace faultline {

struct Autoregression {
  Index lags = 0;
  // The prediction is weights' [u[k]; y[k-1]; u[k-1]; ...]. Fitted without each fold, then with
  // all.
  std::vector<Matrix> weights;
  Matrix covariance;  // Of the held-out errors.
  double cost = 0;    // The log of its determinant, per output.
};

// `lags` is at most that of the moments. The result is void if the job is cancelled.
Autoregression FitAutoregression(const Moments& moments, Index lags, Supervisor& supervisor);

// What the moments, of a fold or of all, make of  y - weights' [u[k]; y[k-1]; ...].
Matrix ErrorCovariance(const Matrix& moments, const Matrix& weights);
// The log of a covariance's determinant, per row.
double CostOf(Matrix covariance);

}  // namespace faultline
