// Scales a matrix's rows and columns so that its entries are of like size, whatever their units.
#pragma once

#include <functional>

#include "core/math/matrix.h"

namespace faultline {

struct Scaling {
  Vector rows, columns;
};

// The largest entry in each row of diag(rows) M diag(columns) is 1, and as many others as can be
// are near it. That matrix stays the same if M's rows and columns are rescaled beforehand. If
// `stop` says so, it settles for less.
Scaling Balance(const Matrix& M, const std::function<bool()>& stop = {});

}  // namespace faultline
