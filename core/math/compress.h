// Rank decisions by orthogonal transformations. The matrices should have been balanced.
#pragma once

#include <functional>

#include "core/math/matrix.h"

namespace faultline {

// Of a balanced matrix, what is this small is rounding error.
inline constexpr double kRankTolerance = 1e-11;

// Mixes the rows of M = [A B] orthogonally, where A has `columns` columns, into
//
//   [ A1  B1 ]
//   [ 0   B2 ]    with A1 of full row rank,
//
// and returns that rank. It is Householder's QR with pivoting of rows and columns, so rows that
// share no unknown are never mixed. On a large matrix it asks `stop` now and then, and if told to,
// leaves M unfinished.
Index CompressRows(MatrixRef M, Index columns, const std::function<bool()>& stop = {});

// A^-1 B, for the rows [A B] of a square A that CompressRows has left. It stops as that does.
Matrix SolveCompressed(Matrix rows, const std::function<bool()>& stop = {});

// The blocks side by side. They have equally many rows.
Matrix SideBySide(std::initializer_list<Eigen::Ref<const Matrix>> blocks);

// Each column that is not zero, scaled to unit length.
Matrix UnitColumns(Matrix M);

}  // namespace faultline
