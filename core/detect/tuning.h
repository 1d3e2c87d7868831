// How the filters are to treat channels that are known to have changed.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/math/matrix.h"

namespace faultline {

struct Tuning {
  Tuning(Index inputs, Index outputs)
      : noise_root(Matrix::Zero(outputs, outputs)),
        input_sd(Vector::Zero(inputs)),
        left_out(Eigen::ArrayX<bool>::Constant(outputs, false)) {}

  void Clear() {
    noise_root.setZero();
    input_sd.setZero();
    left_out = false;
    widening = 1;
    restart_at = nullptr;
  }
  // The filter has trusted a sensor that it should not have, from frame `from` on.
  void Widen(double factor, int64_t from) {
    since = widening > 1 ? std::min(since, from) : from;
    widening += factor;
  }

  // The covariance S that is added to the sensors' noise is noise_root' noise_root.
  Matrix noise_root;
  Vector input_sd;               // Per input: how far it may be from the value that is held.
  Eigen::ArrayX<bool> left_out;  // Per output.
  // Errors z[k] on a sensor with the variance R leave the filter's covariance too small by a factor
  // of at most 1 + sum z[k]^2 / R. This is that factor on the frame of a discovery, and else 1.
  double widening = 1;
  int64_t since = 0;                   // If so: the first frame that misled it.
  const Vector* restart_at = nullptr;  // The true state, if the filter has diverged from it.
};

}  // namespace faultline
