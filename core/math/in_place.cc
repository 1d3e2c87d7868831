#include "core/math/in_place.h"

#include <cmath>

namespace faultline {
namespace {

// sum += scale A w, where w's entries lie `stride` apart. Four columns share each pass over the
// sum.
void AddColumns(ConstMatrixRef A, const double* w, Index stride, double scale,
                double* __restrict sum) {
  const double* columns[4];
  double weights[4];
  int count = 0;
  for (Index k = 0; k < A.cols(); ++k) {
    if (w[k * stride] == 0) continue;
    columns[count] = A.data() + k * A.outerStride();
    weights[count] = scale * w[k * stride];
    if (++count < 4) continue;
    for (Index i = 0; i < A.rows(); ++i) {
      sum[i] += (weights[0] * columns[0][i] + weights[1] * columns[1][i]) +
                (weights[2] * columns[2][i] + weights[3] * columns[3][i]);
    }
    count = 0;
  }
  for (int k = 0; k < count; ++k) {
    for (Index i = 0; i < A.rows(); ++i) sum[i] += weights[k] * columns[k][i];
  }
}

}  // namespace

void AddProduct(ConstMatrixRef A, ConstVectorRef x, VectorRef y, double scale) {
  if (A.cols() > 8) return AddColumns(A, x.data(), 1, scale, y.data());
  double* __restrict sum = y.data();
  for (Index j = 0; j < A.cols(); ++j) {
    const double* column = A.data() + j * A.outerStride();
    const double weight = scale * x[j];
    for (Index i = 0; i < A.rows(); ++i) sum[i] += weight * column[i];
  }
}

void AddTransposedProduct(ConstMatrixRef A, ConstVectorRef x, VectorRef y, double scale) {
  for (Index j = 0; j < A.cols(); ++j) y[j] += scale * A.col(j).dot(x);
}

void AddProductWithTranspose(ConstMatrixRef A, ConstMatrixRef B, MatrixRef Y, double scale) {
  for (Index j = 0; j < B.rows(); ++j)
    AddColumns(A, B.data() + j, B.outerStride(), scale, Y.col(j).data());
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
    AddColumns(M.bottomLeftCorner(column.size(), j), &M(j, 0), M.outerStride(), -1, column.data());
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
