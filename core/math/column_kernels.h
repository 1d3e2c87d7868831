// Loops over long columns, on the widest vectors that the CPU has. They round alike on every CPU.
#pragma once

#include <cstddef>

namespace faultline {

// A matrix by columns, which lie `stride` apart.
struct Columns {
  const double* first;
  ptrdiff_t rows, count, stride;
};

// sum += scale A w, where w's entries lie `stride` apart. With `sparse`, its zeros cost nothing.
void AddColumns(const Columns& A, const double* w, ptrdiff_t stride, double scale, double* sum,
                bool sparse);

// The largest of weights[i] values[i]^2, and of 0.
double LargestWeightedSquare(const double* values, const double* weights, ptrdiff_t count);

}  // namespace faultline
