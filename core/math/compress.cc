#include "core/math/compress.h"

#include <cmath>
#include <vector>

namespace faultline {

Index CompressRows(MatrixRef M, Index columns, const std::function<bool()>& stop) {
  const bool large = stop && M.size() > 10'000;
  Vector squares = M.leftCols(columns).colwise().squaredNorm();
  Index rank = 0;
  for (; rank < std::min(M.rows(), columns); ++rank) {
    Index pivot = 0;
    const double norm = std::sqrt(squares.maxCoeff(&pivot));
    if (!(norm > kRankTolerance) || (large && stop())) break;
    auto rest = M.bottomRows(M.rows() - rank);
    Index largest = 0;
    rest.col(pivot).cwiseAbs().maxCoeff(&largest);
    rest.row(0).swap(rest.row(largest));

    auto v = rest.col(pivot);
    const double diagonal = -std::copysign(norm, v[0]);
    v[0] -= diagonal;
    const double factor = 1 / (diagonal * v[0]);
    for (Index k = 0; k < M.cols(); ++k) {
      if (k == pivot || (k < columns && squares[k] == 0)) continue;
      const double overlap = v.dot(rest.col(k));
      if (overlap != 0) rest.col(k) += (factor * overlap) * v;
      if (k < columns && (overlap != 0 || rest(0, k) != 0))
        squares[k] = rest.col(k).tail(v.size() - 1).squaredNorm();
    }
    v.setZero();
    v[0] = diagonal;
    squares[pivot] = 0;
  }
  M.bottomLeftCorner(M.rows() - rank, columns).setZero();
  return rank;
}

Matrix SolveCompressed(Matrix rows, const std::function<bool()>& stop) {
  // A is triangular but for the order of its columns, and each ends on the row that it is solved
  // by.
  const Index size = rows.rows();
  std::vector<Index> solved_by(size, -1);
  for (Index j = 0; j < size; ++j) {
    Index last = size - 1;
    while (last > 0 && rows(last, j) == 0) --last;
    solved_by[last] = j;
  }
  Matrix X = Matrix::Zero(size, rows.cols() - size);
  for (Index k = 0; k < X.cols() && !(stop && size > 100 && stop()); ++k) {
    auto b = rows.col(size + k);
    for (Index i = size - 1; i >= 0; --i) {
      const Index j = solved_by[i];
      if (j < 0 || b[i] == 0) continue;
      X(j, k) = b[i] / rows(i, j);
      b.head(i) -= X(j, k) * rows.col(j).head(i);
    }
  }
  return X;
}

Matrix SideBySide(std::initializer_list<Eigen::Ref<const Matrix>> blocks) {
  Index width = 0;
  for (const auto& block : blocks) width += block.cols();
  Matrix joined(blocks.begin()->rows(), width);
  width = 0;
  for (const auto& block : blocks) {
    joined.middleCols(width, block.cols()) = block;
    width += block.cols();
  }
  return joined;
}

Matrix UnitColumns(Matrix M) {
  for (Index j = 0; j < M.cols(); ++j) M.col(j).normalize();
  return M;
}

}  // namespace faultline
