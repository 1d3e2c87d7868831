#include "core/math/in_place.h"

#include <array>
#include <cmath>

namespace faultline {
namespace {

template <int kRows>
void AddShortColumns(const Columns& A, const double* x, double* y, double scale) {
  using Column = Eigen::Matrix<double, kRows, 1>;
  Column sum(y);
  for (Index j = 0; j < A.count; ++j)
    sum += scale * x[j] * Eigen::Map<const Column>(A.first + j * A.stride);
  Eigen::Map<Column>{y} = sum;
}

}  // namespace

void AddColumnProduct(const Columns& A, const double* x, double* y, double scale) {
  static constexpr std::array kByRows = {
      &AddShortColumns<1>, &AddShortColumns<2>, &AddShortColumns<3>, &AddShortColumns<4>,
      &AddShortColumns<5>, &AddShortColumns<6>, &AddShortColumns<7>, &AddShortColumns<8>};
  if (A.rows > 0 && A.rows <= std::ssize(kByRows)) return kByRows[A.rows - 1](A, x, y, scale);
  AddColumns(A, x, 1, scale, y, A.count > 8);
}

void AddTransposedProduct(ConstMatrixRef A, ConstVectorRef x, VectorRef y, double scale) {
  for (Index j = 0; j < A.cols(); ++j) y[j] += scale * A.col(j).dot(x);
}

void AddProductWithTranspose(ConstMatrixRef A, ConstMatrixRef B, MatrixRef Y, double scale) {
  for (Index j = 0; j < B.rows(); ++j)
    AddColumns(ColumnsOf(A), B.data() + j, B.outerStride(), scale, Y.col(j).data(), true);
}

void Triangularize(MatrixRef M) { Triangularize(M, {}); }

void Triangularize(MatrixRef M, const std::function<bool()>& stop) {
  const bool large = stop && M.size() > 10'000;
  for (Index j = 0; j < M.cols() && !(large && stop()); ++j) {
    // The Householder reflection I - 2 v v' / v'v that leaves only the column's first entry.
    const Index length = M.rows() - j;
    auto v = M.col(j).tail(length);
    const double norm = v.norm();
    if (norm > 1e-150) {
      const double diagonal = -std::copysign(norm, v[0]);
      v[0] -= diagonal;
      const double factor = 1 / (diagonal * v[0]);
      for (Index k = j + 1; k < M.cols(); ++k) {
        auto column = M.col(k).tail(length);
        column += (factor * v.dot(column)) * v;
        if (diagonal < 0) column[0] = -column[0];
      }
    }
    v.setZero();
    v[0] = norm;
  }
}

Index InvertDefinite(MatrixRef M) {
  // Gauss-Jordan without pivoting, which is stable on a definite matrix.
  for (Index k = 0; k < M.rows(); ++k) {
    if (!(M(k, k) > 0)) return k;
    const double inverse = 1 / M(k, k);
    M(k, k) = 1;
    M.row(k) *= inverse;
    for (Index i = 0; i < M.rows(); ++i) {
      if (i == k) continue;
      const double factor = M(i, k);
      M(i, k) = 0;
      M.row(i) -= factor * M.row(k);
    }
  }
  return -1;
}

void Eliminate(MatrixRef M) {
  for (Index j = 0; j < M.cols(); ++j) {
    auto column = M.col(j).tail(M.rows() - j);
    AddColumns(ColumnsOf(M.bottomLeftCorner(column.size(), j)), &M(j, 0), M.outerStride(), -1,
               column.data(), true);
    column *= column[0] > 0 ? 1 / std::sqrt(column[0]) : 0;
    M.col(j).head(j).setZero();
  }
}

bool SolveAugmented(MatrixRef M) {
  Triangularize(M);
  const Index size = M.cols() - 1;
  auto x = M.col(size).head(size);
  for (Index j = size - 1; j >= 0; --j) {
    if (!(M(j, j) > 1e-12 * M.col(j).norm())) return false;
    x[j] /= M(j, j);
    x.head(j) -= x[j] * M.col(j).head(j);
  }
  return x.allFinite();
}

}  // namespace faultline
