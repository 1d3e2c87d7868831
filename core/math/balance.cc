#include "core/math/balance.h"

#include <cmath>
#include <utility>
#include <vector>

namespace faultline {
namespace {

constexpr int kSweeps = 16;

// An entry joins two nodes: its row, and its column, which are numbered on from the rows.
struct Edge {
  Index row, column;
  double value;
};

// Minimises the sum of (log |entry| + x[row] + x[column])^2 by conjugate gradients.
Vector FitLogarithms(const std::vector<Edge>& edges, const Vector& degrees) {
  Vector x = Vector::Zero(degrees.size());
  Vector residual = x;
  for (const Edge& edge : edges) {
    const double logarithm = std::log(edge.value);
    residual[edge.row] -= logarithm;
    residual[edge.column] -= logarithm;
  }
  Vector direction = residual.cwiseQuotient(degrees);
  Vector image = x;
  double error = residual.dot(direction);
  for (Index i = 0; i < 2 * x.size() && error > 1e-8; ++i) {
    image.setZero();
    for (const Edge& edge : edges) {
      const double sum = direction[edge.row] + direction[edge.column];
      image[edge.row] += sum;
      image[edge.column] += sum;
    }
    const double step = error / direction.dot(image);
    x += step * direction;
    residual -= step * image;
    const double before = std::exchange(error, residual.dot(residual.cwiseQuotient(degrees)));
    direction = residual.cwiseQuotient(degrees) + error / before * direction;
  }
  return x;
}

}  // namespace

Scaling Balance(const Matrix& M) {
  std::vector<Edge> edges;
  Vector degrees = Vector::Zero(M.rows() + M.cols());
  for (Index j = 0; j < M.cols(); ++j) {
    for (Index i = 0; i < M.rows(); ++i) {
      // Smaller entries have underflowed, or all but.
      if (std::abs(M(i, j)) < 1e-100) continue;
      edges.push_back({i, M.rows() + j, std::abs(M(i, j))});
      ++degrees[i];
      ++degrees[M.rows() + j];
    }
  }
  degrees = degrees.cwiseMax(1);
  // The fit removes the units. Sinkhorn's sweeps then undo the pull of entries that are tiny.
  Vector scales = FitLogarithms(edges, degrees).array().min(115).max(-115).exp();
  Vector squares(scales.size());
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    squares.setZero();
    for (const Edge& edge : edges) {
      const double entry = scales[edge.row] * edge.value * scales[edge.column];
      squares[sweep % 2 == 0 ? edge.column : edge.row] += entry * entry;
    }
    for (Index i = 0; i < scales.size(); ++i) {
      if (squares[i] > 0) scales[i] *= std::sqrt(degrees[i] / squares[i]);
    }
  }
  return {scales.head(M.rows()), scales.tail(M.cols())};
}

}  // namespace faultline
