// Second algorithms, written for clarity alone, against which the core's are checked.
#pragma once

#include <vector>

#include "core/math/state_space.h"
#include "core/model/plant.h"

namespace faultline {

// The textbook Kalman filter, with a joint update of the outputs that are present.
struct PlainKalman {
  Vector x;
  Matrix P;
  // Of the last correction, over the outputs that were present.
  Vector innovation{};
  Matrix innovation_covariance{};
  double log_likelihood = 0;

  void Predict(const StateSpace& model, const Vector& u);
  void Correct(const StateSpace& model, const Vector& u, const Vector& y);
};

// The textbook IMM.
struct PlainImm {
  PlainImm(std::vector<StateSpace> mode_models, Matrix chances, Vector initial);
  void Step(const Vector& u, const Vector& y);

  std::vector<StateSpace> models;
  Matrix transition;
  std::vector<PlainKalman> filters;
  Vector probabilities;
  PlainKalman combined;
  std::optional<Vector> previous_input;
};

// A mode without its noise's colour: the plant's own states, and white noise of covariance R.
StateSpace PlainWhiteModel(const LinearModel& model);

// What Kim and Kim's filter measures at the last of these frames, a column each. It is found by
// stepping the state equation backwards without noise: y = C x + D u + output_bias + e. A bias is
// NaN if a value that it needs is missing, or is before the first frame.
struct PlainDifference {
  PlainDifference(const LinearModel& model, const Matrix& inputs, const Matrix& outputs);

  Matrix C;
  Vector output_bias;
};

// The log density of a whole record (a column per frame, NaN where missing), from its joint
// Gaussian distribution. It uses no filter, and no augmented state. The model must have a P0.
double RecordLogLikelihood(const LinearModel& model, const Matrix& inputs, const Matrix& outputs);

}  // namespace faultline
