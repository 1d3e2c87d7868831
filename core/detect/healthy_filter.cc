#include "core/detect/healthy_filter.h"

#include <cmath>
#include <numbers>

#include "core/detect/input_doubt.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

// A state this many resolutions wide is lost. It is a thousand times "anywhere".
constexpr double kLost = 1e12;
constexpr double kSettledTolerance = 1e-9;

// log det(2 pi S), over the outputs that are present.
double LogDeterminant(const Matrix& correction) {
  double sum = 0;
  for (Index i = 0; i < correction.cols(); ++i) {
    if (correction(i, i) > 0)
      sum += std::log(2 * std::numbers::pi) - 2 * std::log(correction(i, i));
  }
  return sum;
}

}  // namespace

HealthyFilter::HealthyFilter(const FilterDesign& design)
    : design_(design),
      settled_log_determinant_(LogDeterminant(design.settled_correction)),
      model_(&design.model),
      state_(design.model.x0),
      root_(design.start_root),
      began_anywhere_(design.starts_anywhere),
      correction_(design.settled_correction),
      residual_(Vector::Zero(design.model.outputs())),
      innovation_(residual_),
      whitened_(innovation_),
      next_state_(state_),
      scratch_(2 * correction_.rows() + InputDoubt::kShapes * design.model.inputs(),
               correction_.rows()) {}

void HealthyFilter::Assume(const FilterModel& model) {
  model_ = &model;
  switched_ = true;
}

void HealthyFilter::Step(ConstVectorRef previous_inputs, ConstVectorRef inputs,
                         ConstVectorRef outputs, const Matrix* doubt) {
  measured_ = static_cast<int>((!outputs.array().isNaN()).count());
  used_settled_ = settled_ && measured_ == outputs.size() && doubt == nullptr;
  const bool lost = forget_ || (!first_ && !Predict(previous_inputs, doubt));
  started_ = first_ || lost;
  restarted_ = started_ || switched_;
  if (lost || switched_) {
    began_anywhere_ = lost;
    state_ = model_->x0;
    root_ = design_.anywhere_root;
    used_settled_ = false;
  }
  first_ = forget_ = switched_ = searching_ = false;
  log_determinant_ = settled_log_determinant_;
  if (!used_settled_) CorrectCovariance(outputs);

  innovation_ = outputs;
  Subtract(*model_, inputs, innovation_);
  residual_ = innovation_;
  if (model_ != &design_.model) Subtract(design_.model, inputs, residual_ = outputs);
  innovation_ = outputs.array().isNaN().select(0, innovation_);
  whitened_.setZero();
  AddProduct(WhiteningOf(correction()), innovation_, whitened_);
  AddProduct(GainOf(correction()), whitened_, state_);
}

void HealthyFilter::Subtract(const StateSpace& model, ConstVectorRef inputs,
                             Vector& outputs) const {
  outputs -= model.output_bias;
  AddProduct(model.C, state_, outputs, -1);
  AddProduct(model.D, inputs, outputs, -1);
}

bool HealthyFilter::Predict(ConstVectorRef inputs, const Matrix* doubt) {
  const FilterModel& model = *model_;
  const Index n = model.states();
  next_state_ = model.state_bias;
  AddProduct(model.A, state_, next_state_);
  AddProduct(model.B, inputs, next_state_);
  state_.swap(next_state_);
  if (!(state_.array().abs() < 1e150).all()) return false;
  if (used_settled_) return true;

  auto array = scratch_.topLeftCorner(2 * n + (doubt == nullptr ? 0 : doubt->rows()), n);
  array.topRows(n).setZero();
  AddProductWithTranspose(root_, model.A, array.topRows(n));
  array.middleRows(n, n) = model.process_root;
  if (doubt != nullptr) array.bottomRows(doubt->rows()) = *doubt;
  Triangularize(array);
  root_ = array.topRows(n);
  for (Index i = 0; i < n; ++i) {
    const double limit = design_.resolution[i] > 0 ? kLost * design_.resolution[i] : 1e150;
    if (!(root_.col(i).norm() < limit)) return false;
  }
  return true;
}

void HealthyFilter::CorrectCovariance(ConstVectorRef outputs) {
  for (Index i = 0; i < outputs.size(); ++i) {
    if (std::isnan(outputs[i])) continue;
    next_state_ = root_.lazyProduct(model_->C.row(i).transpose());
    searching_ = searching_ || next_state_.norm() > 100 * design_.settled_innovation_sd[i];
  }
  CorrectRoot(*model_, outputs, root_, correction_, scratch_);
  log_determinant_ = LogDeterminant(correction_);
  settled_ = measured_ == outputs.size() && model_ == &design_.model && HasSettled();
  if (settled_) root_ = design_.settled_root;
}

bool HealthyFilter::HasSettled() const {
  const Index m = correction_.cols();
  if (std::abs(log_determinant_ - settled_log_determinant_) > kSettledTolerance) return false;
  for (Index i = 0; i < root_.cols(); ++i) {
    const double settled = design_.settled_root.col(i).norm();
    // A variance that settles at zero gets there only in the limit.
    const double slack =
        kSettledTolerance * (settled + (design_.resolution[i] > 0 ? design_.resolution[i] : 1e-30));
    if (std::abs(root_.col(i).norm() - settled) > slack) return false;
    if ((correction_.row(m + i) - design_.settled_correction.row(m + i)).norm() > slack)
      return false;
  }
  return true;
}

void HealthyFilter::Transfer(Archive& archive, const FilterModel& model) {
  model_ = &model;
  archive.Section("healthy filter", 1);
  for (bool* flag : {&first_, &forget_, &switched_, &began_anywhere_, &settled_})
    archive.Transfer(*flag);
  archive.Transfer(state_);
  archive.Transfer(root_);
}

}  // namespace faultline
