// Linear algebra for the per-frame path. None of these functions allocates, at any size, and no
// output may overlap an input.
#pragma once

#include <functional>

#include "core/math/column_kernels.h"
#include "core/math/matrix.h"

namespace faultline {

template <typename Block>
Columns ColumnsOf(const Block& A) {
  static_assert(!Block::IsRowMajor && Block::InnerStrideAtCompileTime == 1);
  return {A.data(), A.rows(), A.cols(), A.outerStride()};
}

// y += scale A x
void AddColumnProduct(const Columns& A, const double* x, double* y, double scale);
// The same for matrices, vectors and their blocks. On a small plant, making an Eigen::Ref of each
// would cost as much as the product.
template <typename Block, typename Input, typename Output>
void AddProduct(const Block& A, const Input& x, Output&& y, double scale = 1) {
  static_assert(Input::InnerStrideAtCompileTime == 1 &&
                std::decay_t<Output>::InnerStrideAtCompileTime == 1);
  AddColumnProduct(ColumnsOf(A), x.data(), y.data(), scale);
}

// y += scale A' x
void AddTransposedProduct(ConstMatrixRef A, ConstVectorRef x, VectorRef y, double scale = 1);

// Y += scale A B'. Zeros in B cost nothing.
void AddProductWithTranspose(ConstMatrixRef A, ConstMatrixRef B, MatrixRef Y, double scale = 1);

// Replaces M, which has at least as many rows as columns, by the upper triangular U with
// U'U = M'M and no negative diagonal entry. Most accurate when the largest rows come first.
void Triangularize(MatrixRef M);
// The same, but a large M is left unfinished if `stop` says so.
void Triangularize(MatrixRef M, const std::function<bool()>& stop);

// Inverts a small symmetric positive definite matrix. Returns -1, or the first row that is not
// independent of those before it, in which case M is left spoilt.
Index InvertDefinite(MatrixRef M);

// Cholesky's method on M = [P; B], where P is square, symmetric and positive semidefinite. Leaves
// [L; B L^-T] with L L' = P. Only P's lower triangle is read, and the rest of it is zeroed. A
// column that depends on those before it is zeroed too.
void Eliminate(MatrixRef M);

// For M = [A b; 0 0] with A square, puts A^-1 b in place of b. Returns false if A is singular.
bool SolveAugmented(MatrixRef M);

}  // namespace faultline
