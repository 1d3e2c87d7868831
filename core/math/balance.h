// Scales a matrix's rows and columns so that its entries are of like size, whatever their units.
#pragma once

#include "core/math/matrix.h"

namespace faultline {

struct Scaling {
  Vector rows, columns;
};

// The entries of diag(rows) M diag(columns) that are not zero have a mean square of about 1 in each
// row and column. That matrix stays the same if M's rows and columns are rescaled beforehand.
Scaling Balance(const Matrix& M);

}  // namespace faultline
