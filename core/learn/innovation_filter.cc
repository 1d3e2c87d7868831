#include "core/learn/innovation_filter.h"

#include <cmath>

#include "core/math/in_place.h"

namespace faultline {

InnovationFilter::InnovationFilter(const InnovationModel& model, Vector start_sd)
    : model_(model),
      start_sd_(std::move(start_sd)),
      KR_(model.K * model.R),
      KRK_(KR_ * model.K.transpose()) {
  Restart();
}

void InnovationFilter::Restart() {
  state_ = Vector::Zero(model_.states());
  covariance_ = start_sd_.cwiseAbs2().asDiagonal();
  settled_ = false;
}

// With S = C P C' + R = L L' and M = A P C' + K R over the outputs that are there, the whitening is
// L^-1, the gain is M L^-T, and  P' = A P A' + K R K' - gain gain'.
void InnovationFilter::Correct() {
  const Index m = model_.R.rows();
  const Index n = model_.states();
  const Matrix seen = covariance_ * model_.C.transpose();
  Matrix array(2 * m + n, m);
  array << model_.C * seen + model_.R, Matrix::Identity(m, m), model_.A * seen + KR_;
  const Vector doubt = array.diagonal().cwiseQuotient(model_.R.diagonal()).array() - 1;
  for (Index i = 0; i < m; ++i) {
    if (!std::isnan(innovation_[i])) continue;
    array.row(i).setZero();
    array.col(i).setZero();
    array(i, i) = 1;
  }
  Eliminate(array);
  whitening_ = array.middleRows(m, m).transpose();
  sharpness_ = whitening_.colwise().norm();
  gain_ = array.bottomRows(n);
  const Matrix next =
      model_.A * covariance_ * model_.A.transpose() + KRK_ - gain_ * gain_.transpose();
  covariance_ = (next + next.transpose()) / 2;
  sure_ = doubt.maxCoeff() < 30;
  settled_ = !innovation_.hasNaN() && doubt.maxCoeff() < 1e-6 &&
             (covariance_.diagonal().array() <= 1e-4 * KRK_.diagonal().array() + 1e-10).all();
  if (settled_) covariance_.setZero();
}

void InnovationFilter::Step(ConstVectorRef outputs, ConstVectorRef inputs) {
  innovation_ = outputs - model_.C * state_ - model_.D * inputs;
  if (!settled_ || innovation_.hasNaN()) Correct();
  const auto missing = innovation_.array().isNaN();
  whitened_ = whitening_ * missing.select(0, innovation_).matrix();
  scores_ =
      missing.select(innovation_, (whitening_.transpose() * whitened_).cwiseQuotient(sharpness_));
  state_ = model_.A * state_ + model_.B * inputs + gain_ * whitened_;
  // An unstable state that nothing has shown for long.
  if (!(covariance_.diagonal().maxCoeff() < 1e4 * start_sd_.squaredNorm())) Restart();
}

}  // namespace faultline
