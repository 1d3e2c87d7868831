#include "core/math/balance.h"

#include <cmath>
#include <utility>
#include <vector>

namespace faultline {
namespace {

// An entry whose logarithm is further below 0 than this is small in any units, as those are that a
// fine sampling makes. It should not pull at the scales.
constexpr double kSmall = 2;
constexpr int kRefits = 12;

// An entry joins two nodes: its row, and its column, which are numbered on from the rows.
struct Edge {
  Index row, column;
  double logarithm;
  double weight = 1;

  double Scaled(const Vector& x) const { return logarithm + x[row] + x[column]; }
};

// Minimises the weighted squares of the scaled logarithms, by conjugate gradients from x.
void Fit(const std::vector<Edge>& edges, Vector& x, const std::function<bool()>& stop) {
  Vector residual = Vector::Zero(x.size());
  Vector degrees = Vector::Constant(x.size(), 1e-30);
  for (const Edge& edge : edges) {
    for (const Index node : {edge.row, edge.column}) {
      residual[node] -= edge.weight * edge.Scaled(x);
      degrees[node] += edge.weight;
    }
  }
  Vector direction = residual.cwiseQuotient(degrees);
  Vector image(x.size());
  double error = residual.dot(direction);
  for (Index i = 0; i < 2 * x.size() && error > 1e-6; ++i) {
    if (stop && edges.size() > 10'000 && stop()) return;
    image.setZero();
    for (const Edge& edge : edges) {
      const double sum = edge.weight * (direction[edge.row] + direction[edge.column]);
      image[edge.row] += sum;
      image[edge.column] += sum;
    }
    const double step = error / direction.dot(image);
    x += step * direction;
    residual -= step * image;
    const double before = std::exchange(error, residual.dot(residual.cwiseQuotient(degrees)));
    direction = residual.cwiseQuotient(degrees) + error / before * direction;
  }
}

// Returns whether any weight has changed much.
bool Reweigh(std::vector<Edge>& edges, const Vector& x) {
  bool changed = false;
  for (Edge& edge : edges) {
    const double scaled = edge.Scaled(x) / kSmall;
    const double weight = scaled < -1 ? std::pow(-scaled, -3) : std::max(scaled, 1.0);
    changed = changed || std::abs(weight - edge.weight) > weight / 2;
    edge.weight = weight;
  }
  return changed;
}

}  // namespace

Scaling Balance(const Matrix& M, const std::function<bool()>& stop) {
  std::vector<Edge> edges;
  for (Index j = 0; j < M.cols(); ++j) {
    for (Index i = 0; i < M.rows(); ++i) {
      // Smaller entries have underflowed, or all but.
      if (std::abs(M(i, j)) > 1e-100)
        edges.push_back({i, M.rows() + j, std::log(std::abs(M(i, j)))});
    }
  }
  Vector x = Vector::Zero(M.rows() + M.cols());
  Fit(edges, x, stop);
  for (int i = 0; i < kRefits && Reweigh(edges, x) && !(stop && stop()); ++i) Fit(edges, x, stop);

  Vector largest = Vector::Constant(M.rows(), -kInfinity);
  for (const Edge& edge : edges) largest[edge.row] = std::max(largest[edge.row], edge.Scaled(x));
  for (Index i = 0; i < M.rows(); ++i) x[i] -= std::isinf(largest[i]) ? 0 : largest[i];
  const Vector scales = x.array().min(115).max(-115).exp();
  return {scales.head(M.rows()), scales.tail(M.cols())};
}

}  // namespace faultline
