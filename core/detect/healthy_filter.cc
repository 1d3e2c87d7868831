#include "core/detect/healthy_filter.h"

#include <cmath>
#include <numbers>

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
      state_(design.model.x0),
      root_(design.start_root),
      began_anywhere_(design.starts_anywhere),
      correction_(design.settled_correction),
      innovation_(Vector::Zero(design.model.outputs())),
      whitened_(innovation_),
      next_state_(state_),
      scratch_(2 * correction_.rows(), correction_.rows()) {}

void HealthyFilter::Step(ConstVectorRef previous_inputs, ConstVectorRef inputs,
                         ConstVectorRef outputs) {
  const StateSpace& model = design_.model;
  measured_ = static_cast<int>((!outputs.array().isNaN()).count());
  used_settled_ = settled_ && measured_ == outputs.size();
  const bool lost = forget_ || (!first_ && !Predict(previous_inputs, !used_settled_));
  started_ = first_ || lost;
  first_ = forget_ = false;
  if (lost) {
    state_ = model.x0;
    root_ = design_.anywhere_root;
    began_anywhere_ = true;
    used_settled_ = false;
  }
  searching_ = false;
  log_determinant_ = settled_log_determinant_;
  if (!used_settled_) CorrectCovariance(outputs);

  innovation_ = outputs;
  AddProduct(model.C, state_, innovation_, -1);
  AddProduct(model.D, inputs, innovation_, -1);
  innovation_ = outputs.array().isNaN().select(0, innovation_);
  whitened_.setZero();
  AddProduct(WhiteningOf(correction()), innovation_, whitened_);
  AddProduct(GainOf(correction()), whitened_, state_);
}

bool HealthyFilter::Predict(ConstVectorRef inputs, bool with_covariance) {
  const StateSpace& model = design_.model;
  const Index n = model.states();
  next_state_.setZero();
  AddProduct(model.A, state_, next_state_);
  AddProduct(model.B, inputs, next_state_);
  state_.swap(next_state_);
  if (!(state_.array().abs() < 1e150).all()) return false;
  if (!with_covariance) return true;

  auto array = scratch_.topLeftCorner(2 * n, n);
  array.topRows(n).setZero();
  AddProductWithTranspose(root_, model.A, array.topRows(n));
  array.bottomRows(n) = design_.process_root;
  Triangularize(array);
  root_ = array.topRows(n);
  for (Index i = 0; i < n; ++i) {
    const double limit = design_.resolution[i] > 0 ? kLost * design_.resolution[i] : 1e150;
    if (!(root_.col(i).norm() < limit)) return false;
  }
  return true;
}

void HealthyFilter::CorrectCovariance(ConstVectorRef outputs) {
  for (Index i = 0; began_anywhere_ && i < outputs.size(); ++i) {
    if (std::isnan(outputs[i])) continue;
    next_state_ = root_.lazyProduct(design_.model.C.row(i).transpose());
    searching_ = searching_ || next_state_.norm() > 100 * design_.settled_innovation_sd[i];
  }
  CorrectRoot(design_, outputs, root_, correction_, scratch_);
  log_determinant_ = LogDeterminant(correction_);
  settled_ = measured_ == outputs.size() && HasSettled();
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

void HealthyFilter::Transfer(Archive& archive) {
  archive.Section("healthy filter", 1);
  for (bool* flag : {&first_, &forget_, &began_anywhere_, &settled_}) archive.Transfer(*flag);
  archive.Transfer(state_);
  archive.Transfer(root_);
}

}  // namespace faultline
