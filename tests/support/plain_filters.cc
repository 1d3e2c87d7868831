#include "tests/support/plain_filters.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <cmath>
#include <numbers>

namespace faultline {
namespace {

std::vector<Index> Present(const Vector& y) {
  std::vector<Index> present;
  for (Index i = 0; i < y.size(); ++i) {
    if (!std::isnan(y[i])) present.push_back(i);
  }
  return present;
}

double LogDensity(const Vector& deviation, const Matrix& covariance) {
  const Eigen::LLT<Matrix> cholesky(covariance);
  return -deviation.dot(cholesky.solve(deviation)) / 2 -
         cholesky.matrixLLT().diagonal().array().log().sum() -
         static_cast<double>(deviation.size()) * std::log(2 * std::numbers::pi) / 2;
}

PlainKalman Merge(const std::vector<PlainKalman>& filters, const Vector& weights) {
  PlainKalman merged{0 * filters[0].x, 0 * filters[0].P};
  for (Index i = 0; i < weights.size(); ++i) merged.x += weights[i] * filters[i].x;
  for (Index i = 0; i < weights.size(); ++i) {
    const Vector distance = filters[i].x - merged.x;
    merged.P += weights[i] * (filters[i].P + distance * distance.transpose());
  }
  return merged;
}

}  // namespace

void PlainKalman::Predict(const StateSpace& model, const Vector& u) {
  x = model.A * x + model.B * u + model.state_bias;
  P = model.A * P * model.A.transpose() + model.Q;
}

void PlainKalman::Correct(const StateSpace& model, const Vector& u, const Vector& y) {
  const std::vector<Index> present = Present(y);
  const Matrix C = model.C(present, Eigen::all);
  const Matrix R = model.R(present, present);
  innovation = Vector(y - model.C * x - model.D * u - model.output_bias)(present);
  innovation_covariance = C * P * C.transpose() + R;
  log_likelihood = 0;
  if (present.empty()) return;
  log_likelihood = LogDensity(innovation, innovation_covariance);
  const Matrix K = innovation_covariance.llt().solve(Matrix(C * P)).transpose();
  const Matrix rest = Matrix::Identity(x.size(), x.size()) - K * C;
  x += K * innovation;
  P = rest * P * rest.transpose() + K * R * K.transpose();
}

PlainImm::PlainImm(std::vector<StateSpace> mode_models, Matrix chances, Vector initial)
    : models(std::move(mode_models)),
      transition(std::move(chances)),
      probabilities(std::move(initial)) {
  for (const StateSpace& model : models) filters.push_back({model.x0, model.P0});
}

void PlainImm::Step(const Vector& u, const Vector& y) {
  if (previous_input) {
    const std::vector<PlainKalman> before = filters;
    const Vector predicted = transition.transpose() * probabilities;
    for (Index j = 0; j < predicted.size(); ++j) {
      filters[j] = Merge(before, transition.col(j).cwiseProduct(probabilities) / predicted[j]);
      filters[j].Predict(models[j], *previous_input);
    }
    probabilities = predicted;
  }
  Vector log_weights(probabilities.size());
  for (Index j = 0; j < log_weights.size(); ++j) {
    filters[j].Correct(models[j], u, y);
    log_weights[j] = std::log(probabilities[j]) + filters[j].log_likelihood;
  }
  const double peak = log_weights.maxCoeff();
  probabilities = log_weights.unaryExpr([&](double weight) { return std::exp(weight - peak); });
  const double sum = probabilities.sum();
  probabilities /= sum;
  combined = Merge(filters, probabilities);
  combined.log_likelihood = peak + std::log(sum);
  previous_input = u;
}

StateSpace PlainWhiteModel(const LinearModel& model) {
  return {model.A,
          model.B,
          model.C,
          model.D,
          model.G * model.Q * model.G.transpose(),
          model.R,
          model.state_bias,
          model.output_bias,
          model.R.diagonal(),
          model.x0,
          model.P0.value_or(Matrix())};
}

PlainDifference::PlainDifference(const LinearModel& model, const Matrix& inputs,
                                 const Matrix& outputs)
    : C(model.C), output_bias(model.output_bias) {
  const Matrix inverse = model.A.inverse();
  for (Index i = 0; i < C.rows(); ++i) {
    // The state at frame k is map x + shift.
    Index k = outputs.cols() - 1;
    Matrix map = Matrix::Identity(model.states(), model.states());
    Vector shift = Vector::Zero(model.states());
    for (const double a : model.noise_ar[i]) {
      if (--k < 0) {
        output_bias[i] = std::nan("");
        break;
      }
      map = inverse * map;
      shift = inverse * (shift - model.B * inputs.col(k) - model.state_bias);
      C.row(i) -= a * model.C.row(i) * map;
      const Vector rest = outputs.col(k) - model.C * shift - model.D * inputs.col(k);
      output_bias[i] += a * (rest[i] - model.output_bias[i]);
    }
  }
}

double RecordLogLikelihood(const LinearModel& model, const Matrix& inputs, const Matrix& outputs) {
  // Every signal is a linear map of the sources: the first state, then (w, e) for each frame. The
  // sensor noise runs from long before the record, which makes it stationary.
  constexpr Index kRunIn = 150;
  const Index n = model.states();
  const Index m = outputs.rows();
  const Index p = model.Q.rows();
  const Index frames = outputs.cols();
  const Index sources = n + (kRunIn + frames) * (p + m);
  Matrix state = Matrix::Identity(n, sources);
  Vector state_mean = model.x0;
  std::vector<Matrix> noise;
  Matrix map(m * frames, sources);
  Vector mean(m * frames);
  for (Index k = -kRunIn; k < frames; ++k) {
    const Index first = n + (k + kRunIn) * (p + m);
    Matrix v = Matrix::Zero(m, sources);
    v.middleCols(first + p, m).setIdentity();
    for (Index i = 0; i < m; ++i) {
      for (size_t lag = 0; lag < std::min(model.noise_ar[i].size(), noise.size()); ++lag) {
        v.row(i) += model.noise_ar[i][lag] * noise[noise.size() - 1 - lag].row(i);
      }
    }
    noise.push_back(v);
    if (k < 0) continue;
    map.middleRows(k * m, m) = model.C * state + v;
    mean.segment(k * m, m) = model.C * state_mean + model.D * inputs.col(k) + model.output_bias;
    state = model.A * state;
    state.middleCols(first, p) += model.G;
    state_mean = model.A * state_mean + model.B * inputs.col(k) + model.state_bias;
  }
  Matrix joint(p + m, p + m);
  joint << model.Q, model.N, model.N.transpose(), model.R;
  Matrix covariance = map.leftCols(n) * *model.P0 * map.leftCols(n).transpose();
  for (Index first = n; first < sources; first += p + m) {
    const Matrix part = map.middleCols(first, p + m);
    covariance += part * joint * part.transpose();
  }
  const Vector deviation = outputs.reshaped() - mean;
  const std::vector<Index> present = Present(deviation);
  return LogDensity(deviation(present), covariance(present, present));
}

}  // namespace faultline
