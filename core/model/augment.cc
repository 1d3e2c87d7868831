#include "core/model/augment.h"

#include <algorithm>
#include <numeric>

#include "core/math/decompositions.h"
#include "core/math/riccati.h"
#include "core/model/equations/equation_model.h"
#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

Matrix Padded(const Matrix& M, Index rows, Index columns) {
  Matrix padded = Matrix::Zero(rows, columns);
  padded.topLeftCorner(M.rows(), M.cols()) = M;
  return padded;
}

absl::Status CheckSensorNoise(const LinearModel& model, const std::string& field) {
  if (ClassifyDefiniteness(model.R) == Definiteness::kDefinite) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      field,
      ".R: must be positive definite for monitoring, but leaves a sensor, or a combination of "
      "sensors, without noise. Give each a variance, however small"));
}

}  // namespace

absl::StatusOr<std::vector<int>> CountNoiseStates(const Plant& plant) {
  if (plant.model.E) {
    return absl::FailedPreconditionError(
        "model.E: cannot be inverted, so the equations do not give the next state. Such a plant "
        "cannot "
        "be monitored or simulated; solve the algebraic equations and write the model without E");
  }
  if (plant.outputs.empty()) {
    return absl::FailedPreconditionError(
        "outputs: is empty, so there is nothing to monitor. List the sensors");
  }
  std::vector<const LinearModel*> models = {&plant.model};
  RETURN_IF_ERROR(CheckSensorNoise(plant.model, "model"));
  for (const Fault& fault : plant.faults) {
    if (fault.kind != FaultKind::kModel) continue;
    models.push_back(&*fault.model);
    RETURN_IF_ERROR(CheckSensorNoise(*models.back(), fault.field + ".model"));
  }

  std::vector<int> counts(plant.outputs.size());
  bool correlated = false;
  for (const LinearModel* model : models) {
    const size_t extra = model->N.isZero(0) ? 0 : 1;
    for (size_t i = 0; i < counts.size(); ++i) {
      counts[i] = std::max(counts[i], static_cast<int>(model->noise_ar[i].size() + extra));
    }
    correlated = correlated || !model->R.isDiagonal(0);
  }
  // Noise that is correlated with noise in the state must be in the state too.
  if (correlated && *std::max_element(counts.begin(), counts.end()) > 0) {
    for (int& count : counts) count = std::max(count, 1);
  }
  const Index total = std::accumulate(counts.begin(), counts.end(), plant.model.states());
  if (total > kMaxFilterStates) {
    return FieldError("model.noise_ar", "brings the filter to ", total,
                      " states, but the limit is ", kMaxFilterStates);
  }
  return counts;
}

StateSpace Augment(const LinearModel& model, const std::vector<int>& noise_states) {
  const Index n = model.states();
  const Index m = model.C.rows();
  const Index extra = std::accumulate(noise_states.begin(), noise_states.end(), Index{0});
  const Index size = n + extra;
  const Matrix precision = Solve(model.R, Matrix::Identity(m, m));
  StateSpace out{.A = Padded(model.A, size, size),
                 .B = Padded(model.B, size, model.B.cols()),
                 .C = Padded(model.C, m, size),
                 .D = model.D,
                 .Q = Matrix::Zero(size, size),
                 .R = model.R,
                 .state_bias = Padded(model.state_bias, size, 1),
                 .output_bias = model.output_bias,
                 .noise_floor = precision.diagonal().cwiseInverse(),
                 .x0 = Padded(model.x0, size, 1),
                 .P0 = Padded(model.P0.value_or(Matrix()), size, size)};

  Matrix driven = Matrix::Zero(extra, m);   // Where e enters the noise states.
  Matrix driving = Matrix::Zero(m, extra);  // e, read off the noise states.
  for (Index i = 0, first = 0; i < m; first += noise_states[i++]) {
    if (noise_states[i] == 0) continue;
    out.C(i, n + first) = driven(first, i) = driving(i, first) = 1;
    out.R.row(i).setZero();
    out.R.col(i).setZero();
    for (Index lag = 0; lag < noise_states[i]; ++lag) {
      const double coefficient = lag < std::ssize(model.noise_ar[i]) ? model.noise_ar[i][lag] : 0;
      out.A(n + first, n + first + lag) = coefficient;
      if (lag + 1 == noise_states[i]) continue;
      out.A(n + first + lag + 1, n + first + lag) = 1;
      driving(i, first + lag + 1) = -coefficient;
    }
  }
  const Matrix noise = driven * model.R * driven.transpose();
  out.Q.bottomRightCorner(extra, extra) = noise;
  out.P0.bottomRightCorner(extra, extra) =
      SolveLyapunov(out.A.bottomRightCorner(extra, extra), noise);

  const Matrix regression = model.N * precision;
  out.A.topRightCorner(n, extra) = model.G * regression * driving;
  // In an innovation model the difference is zero, and rounding must not make it negative.
  const Matrix independent = model.Q - regression * model.N.transpose();
  const Matrix root = CovarianceRoot(independent, model.Q.diagonal()) * model.G.transpose();
  out.Q.topLeftCorner(n, n) = root.transpose() * root;
  return out;
}

FilterModel::FilterModel(const LinearModel& model, const std::vector<int>& noise_states)
    : StateSpace(Augment(model, noise_states)),
      process_root(CovarianceRoot(Q)),
      sensor_root(CovarianceRoot(R)),
      equations(model.equations) {
  if (!equations) return;
  LinearModel fixed = model;
  fixed.G.rightCols(model.G.cols() - equations->G.cols()).setZero();
  fixed_process_root = CovarianceRoot(Augment(fixed, noise_states).Q);
  // Noise that grows with the reading vanishes with it, and no filter could trust that.
  const Matrix least = (1e-12 * noise_floor).asDiagonal();
  fixed_sensor_root =
      equations->equations().noisy_readings ? CovarianceRoot(equations->R + least) : sensor_root;
}

}  // namespace faultline
