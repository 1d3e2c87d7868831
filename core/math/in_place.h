// Linear algebra for the per-frame path. None of these functions allocates, at any size, and no
// output may overlap an input.
#pragma once

#include "core/math/matrix.h"

namespace faultline {

// y += scale A x
void AddProduct(ConstMatrixRef A, ConstVectorRef x, VectorRef y, double scale = 1);

// y += scale A' x
void AddTransposedProduct(ConstMatrixRef A, ConstVectorRef x, VectorRef y, double scale = 1);

// Y += scale A B'. Zeros in B cost nothing.
void AddProductWithTranspose(ConstMatrixRef A, ConstMatrixRef B, MatrixRef Y, double scale = 1);

// Replaces M, which has at least as many rows as columns, by the upper triangular U with
// U'U = M'M and no negative diagonal entry. Most accurate when the largest rows come first.
void Triangularize(MatrixRef M);

// Inverts a small symmetric positive definite matrix. Returns -1, or the first row that is not
// independent of those before it, in which case M is left spoilt.
Index InvertDefinite(MatrixRef M);

}  // namespace faultline
