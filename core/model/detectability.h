// Whether a Kalman filter can keep track of a model.
#pragma once

#include <vector>

#include "core/math/matrix.h"

namespace faultline {

// The states that take part in a motion of  x' = A x  which does not die away and which  y = C x
// does not show. Empty if (A, C) is detectable.
std::vector<Index> UndetectableStates(const Matrix& A, const Matrix& C);

}  // namespace faultline
