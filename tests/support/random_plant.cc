#include "tests/support/random_plant.h"

#include "core/math/decompositions.h"

namespace faultline {

Matrix RandomMatrix(Random& random, Index rows, Index columns) {
  Matrix M(rows, columns);
  random.FillNormal(M);
  return M;
}

Matrix RandomCovariance(Random& random, Index size, double scale) {
  const Matrix root = RandomMatrix(random, size, size + 3);
  return root.lazyProduct(root.transpose()) * (scale / static_cast<double>(size + 3));
}

Matrix RandomDynamics(Random& random, Index size, double spectral_radius) {
  const Matrix A = RandomMatrix(random, size, size);
  return A * (spectral_radius / SpectralRadius(A));
}

StateSpace RandomStateSpace(Random& random, Index states, Index inputs, Index outputs,
                            bool correlated) {
  Matrix R = RandomCovariance(random, outputs, 0.5);
  if (!correlated) R = Vector(R.diagonal()).asDiagonal();
  return {.A = RandomDynamics(random, states, 0.9),
          .B = RandomMatrix(random, states, inputs),
          .C = RandomMatrix(random, outputs, states),
          .D = RandomMatrix(random, outputs, inputs),
          .Q = RandomCovariance(random, states, 0.1),
          .R = R,
          .state_bias = RandomMatrix(random, states, 1),
          .output_bias = RandomMatrix(random, outputs, 1),
          .noise_floor = Solve(R, Matrix::Identity(outputs, outputs)).diagonal().cwiseInverse(),
          .x0 = RandomMatrix(random, states, 1),
          .P0 = RandomCovariance(random, states, 1)};
}

Matrix RandomTransition(Random& random, Index modes) {
  Matrix transition = RandomMatrix(random, modes, modes).cwiseAbs();
  transition.diagonal().array() += 5 * static_cast<double>(modes);
  for (Index i = 0; i < modes; ++i) transition.row(i) /= transition.row(i).sum();
  return transition;
}

PlantSpec RandomPlant(Random& random, Index states, Index inputs, Index outputs) {
  PlantSpec spec{.name = "random", .sample_time = 1};
  for (Index i = 1; i <= inputs; ++i) spec.inputs.push_back({.name = "u" + std::to_string(i)});
  for (Index i = 1; i <= outputs; ++i) spec.outputs.push_back({.name = "y" + std::to_string(i)});
  spec.model = {.A = ToRows(RandomDynamics(random, states, 0.9)),
                .B = ToRows(RandomMatrix(random, states, inputs)),
                .C = ToRows(RandomMatrix(random, outputs, states)),
                .Q = ToRows(RandomCovariance(random, states, 0.05)),
                .R = 1.0};
  return spec;
}

PlantSpec ScalarPlant(double a, double q) {
  return {.name = "scalar",
          .sample_time = 1,
          .outputs = {{.name = "y"}},
          .model = {.A = a, .C = 1.0, .Q = q, .R = 1.0}};
}

PlantSpec BusyPlant(int seed, Index states) {
  Random random(seed);
  PlantSpec spec = RandomPlant(random, states, 1, 3);
  for (Channel& output : spec.outputs) output.offset = 30;
  spec.model.noise_ar = Rows{{0.5}, {}, {0.3, 0.2}};
  if (seed % 2 == 0) spec.model.P0 = 1.0;
  spec.faults = {{.name = "y1_dead", .sensor = "y1", .gain = 0},
                 {.name = "y2_dead", .sensor = "y2", .gain = 0},
                 {.name = "y1_bias", .sensor = "y1"},
                 {.name = "y2_bias", .sensor = "y2"},
                 {.name = "y3_bias", .sensor = "y3"},
                 {.name = "u1_bias", .actuator = "u1"}};
  return spec;
}

Rows ToRows(const Matrix& M) {
  Rows rows(M.rows());
  for (Index i = 0; i < M.rows(); ++i) rows[i].assign(M.row(i).begin(), M.row(i).end());
  return rows;
}

}  // namespace faultline
