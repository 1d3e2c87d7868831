// From an autoregression to a state-space model, by canonical variate analysis.
//
// The regression's weights give the part of the next `lags` outputs that the past predicts, as
// H past, free of the future inputs and so also right under feedback. With W'W = R^-1 and the
// past's covariance S, the singular vectors of W H S^(1/2) rank the combinations of the past by
// their canonical correlation with the future. The first few are the state.
#pragma once

#include "core/learn/autoregression.h"
#include "core/learn/innovation_model.h"

namespace faultline {

class Realization {
 public:
  // `moments` are those that the weights were fitted to, and R is the covariance of their errors.
  Realization(const Matrix& moments, const Matrix& weights, const Matrix& R, Index channels);

  Index most_states() const { return from_past_.rows(); }
  // Autoregressive weights that predict as so many states do.
  Matrix Weights(Index states) const;
  // Its filter is stable.
  InnovationModel Model(Index states) const;

 private:
  Index channels_;
  Matrix from_past_, to_past_;  // The state from the past, and the past's regression on the state.
  Matrix C_, D_, R_;
};

}  // namespace faultline
