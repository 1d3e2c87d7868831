#include "core/model/equations/local_model.h"

#include "core/math/in_place.h"

namespace faultline {

LocalModel::LocalModel(const FilterModel& base)
    : base_(&base),
      sites_(base.equations->plant->sites),
      dynamics_(*base.equations->plant),
      model_(base),
      Bf_(Matrix::Zero(base.states(), std::ssize(sites_))),
      Df_(Matrix::Zero(base.outputs(), Bf_.cols())),
      scratch_(std::max(base.states(), base.outputs()) + base.equations->noise_sd.size(),
               std::max(base.states(), base.outputs())) {
  for (Index i = 0; i < Df_.cols(); ++i) {
    if (sites_[i].sensor >= 0) Df_(sites_[i].sensor, i) = 1;
  }
}

void LocalModel::Use(const FilterModel& base) {
  base_ = &base;
  static_cast<StateSpace&>(model_) = base;
  model_.process_root = base.process_root;
  model_.sensor_root = base.sensor_root;
  Bf_.setZero();
  for (Index i = 0; i < Df_.cols(); ++i) {
    if (sites_[i].variable >= 0) Df_.col(i).setZero();
  }
}

void LocalModel::Place(ConstVectorRef state, ConstVectorRef inputs, ConstVectorRef sizes) {
  dynamics_.Place(*base_->equations, state, inputs);
  for (Index i = 0; i < sizes.size(); ++i) {
    if (sites_[i].variable >= 0) dynamics_.variables()[sites_[i].variable] += sizes[i];
  }
}

void LocalModel::JoinNoise(const Matrix& fixed, const Matrix& slopes, Matrix& root,
                           Matrix& covariance) {
  const Vector& sd = base_->equations->noise_sd;
  const Index size = root.cols();
  auto array = scratch_.topLeftCorner(size + sd.size(), size);
  array.topRows(size) = fixed;
  array.bottomRows(sd.size()).setZero();
  array.bottomLeftCorner(sd.size(), slopes.rows()) =
      sd.asDiagonal() * slopes.rightCols(sd.size()).transpose();
  Triangularize(array);
  root = array.topRows(size);
  covariance = root.transpose().lazyProduct(root);
}

bool LocalModel::SetTransition(ConstVectorRef state, ConstVectorRef inputs, ConstVectorRef sizes) {
  Place(state, inputs, sizes);
  if (!dynamics_.Advance(Dynamics::kWithSlopes)) return false;
  const EquationModel& mode = *base_->equations;
  const Matrix& slopes = dynamics_.next_slopes();
  const Index n = state.size();
  auto bias = model_.state_bias.head(n);
  model_.A.topLeftCorner(n, n) = slopes.leftCols(n);
  model_.B.topRows(n) = slopes.middleCols(n, inputs.size()) * mode.input_gains.asDiagonal();
  bias = dynamics_.next();
  AddProduct(slopes.leftCols(n), state, bias, -1);
  AddProduct(model_.B.topRows(n), inputs, bias, -1);
  for (Index i = 0; i < Bf_.cols(); ++i) {
    if (sites_[i].variable < 0) continue;
    Bf_.col(i).head(n) = slopes.col(sites_[i].variable);
    if (sizes.size() > 0) bias -= sizes[i] * Bf_.col(i).head(n);
  }
  if (mode.equations().noisy_states)
    JoinNoise(base_->fixed_process_root, slopes, model_.process_root, model_.Q);
  return true;
}

bool LocalModel::SetReading(ConstVectorRef state, ConstVectorRef inputs, ConstVectorRef sizes) {
  Place(state, inputs, sizes);
  if (!dynamics_.Read(Dynamics::kWithSlopes)) return false;
  const EquationModel& mode = *base_->equations;
  const Matrix& slopes = dynamics_.output_slopes();
  const Index n = state.size();
  const auto gains = mode.output_gains.asDiagonal();
  Vector& bias = model_.output_bias;
  model_.C.leftCols(n) = gains * slopes.leftCols(n);
  model_.D = gains * slopes.middleCols(n, inputs.size()) * mode.input_gains.asDiagonal();
  bias = gains * dynamics_.outputs() + mode.output_shifts;
  AddProduct(model_.C.leftCols(n), state, bias, -1);
  AddProduct(model_.D, inputs, bias, -1);
  for (Index i = 0; i < Df_.cols(); ++i) {
    if (sites_[i].variable < 0) continue;
    Df_.col(i) = gains * slopes.col(sites_[i].variable);
    if (sizes.size() > 0) bias -= sizes[i] * Df_.col(i);
  }
  if (mode.equations().noisy_readings)
    JoinNoise(base_->fixed_sensor_root, slopes, model_.sensor_root, model_.R);
  return true;
}

}  // namespace faultline
