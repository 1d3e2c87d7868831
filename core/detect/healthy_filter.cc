#include "core/detect/healthy_filter.h"

#include <cmath>
#include <numbers>

#include "core/detect/filter_point.h"
#include "core/detect/input_doubt.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

// A state this many resolutions wide is lost. It is a thousand times "anywhere".
constexpr double kLost = 1e12;
constexpr double kSettledTolerance = 1e-9;
constexpr int kMostCorrections = 40;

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
      no_effect_(design.model),
      point_(design.model.equations ? std::make_unique<FilterPoint>(design) : nullptr),
      state_(design.model.x0),
      root_(design.start_root),
      began_anywhere_(design.starts_anywhere),
      noise_root_(Matrix::Zero(design.model.outputs(), design.model.outputs())),
      input_sd_(Vector::Zero(design.model.inputs())),
      joint_root_(noise_root_),
      added_noise_(Vector::Zero(design.model.outputs())),
      correction_(design.settled_correction),
      prediction_(added_noise_),
      innovation_(prediction_),
      whitened_(innovation_),
      next_state_(state_),
      scratch_(2 * correction_.rows() + correction_.cols() +
                   (InputDoubt::kShapes + 1) * design.model.inputs(),
               correction_.rows()) {
  if (!point_) return;
  local_ = &point_->local().model();
  prior_state_ = state_;
  prior_root_ = root_;
  no_outputs_.setConstant(prediction_.size(), std::nan(""));
}

HealthyFilter::~HealthyFilter() = default;

bool HealthyFilter::young() const { return point_ && point_->young(); }

void HealthyFilter::RestartAt(ConstVectorRef state) {
  point_->MoveTo(state);
  forget_ = true;
}

void HealthyFilter::MakeExact(const Vector& state, const Vector& inputs, Vector& outputs) {
  if (point_) point_->MakeExact(state, inputs, outputs);
}

void HealthyFilter::Assume(const FilterModel& model) {
  model_ = &model;
  switched_ = true;
}

void HealthyFilter::Retune(const Tuning& tuning) {
  if (tuning.restart_at != nullptr) RestartAt(*tuning.restart_at);
  if (tuning.widening > widening_) {
    widening_ = tuning.widening;
    widen_since_ = tuning.since;
    settled_ = false;
  }
  if (tuning.noise_root == noise_root_ && tuning.input_sd == input_sd_) return;
  noise_root_ = tuning.noise_root;
  input_sd_ = tuning.input_sd;
  settled_ = false;
  CombineNoise();
}

void HealthyFilter::CombineNoise() {
  const Index m = noise_root_.cols();
  retuned_ = !noise_root_.isZero(0) || !input_sd_.isZero(0);
  Workspace::Stack stack;
  auto scratch = scratch_.In(stack);
  auto array = scratch.topLeftCorner(m + input_sd_.size(), m);
  array.topRows(m) = noise_root_;
  array.bottomRows(input_sd_.size()) = input_sd_.asDiagonal() * design_.model.D.transpose();
  Triangularize(array);
  joint_root_ = array.topRows(m);
  // In units that make S's diagonal 1, a diagonal of its absolute row sums is no less than S.
  innovation_ = joint_root_.colwise().norm();
  added_noise_.setZero();
  for (Index j = 0; j < m; ++j) {
    for (Index i = 0; innovation_[j] > 0 && i < m; ++i) {
      added_noise_[i] +=
          std::abs(joint_root_.col(i).dot(joint_root_.col(j))) * innovation_[i] / innovation_[j];
    }
  }
}

void HealthyFilter::Become(const HealthyFilter& other) {
  model_ = other.model_;
  state_ = other.state_;
  if (point_) point_->Become(*other.point_);
  // Settled filters have one root.
  if (!(settled_ && other.settled_)) root_ = other.root_;
  if (retuned_ || other.retuned_) {
    noise_root_ = other.noise_root_;
    input_sd_ = other.input_sd_;
    joint_root_ = other.joint_root_;
    added_noise_ = other.added_noise_;
  }
  for (const auto flag :
       {&HealthyFilter::first_, &HealthyFilter::forget_, &HealthyFilter::switched_,
        &HealthyFilter::began_anywhere_, &HealthyFilter::settled_, &HealthyFilter::retuned_})
    this->*flag = other.*flag;
  widening_ = other.widening_;
  widen_since_ = other.widen_since_;
}

void HealthyFilter::Step(const Vector& previous_inputs, const Vector& inputs, const Vector& outputs,
                         const FaultEffect& effect, const Matrix* doubt) {
  measured_ = static_cast<int>((!outputs.array().isNaN()).count());
  used_settled_ = settled_ && measured_ == outputs.size() && doubt == nullptr;

  misled_since_ = widening_ > 1 ? std::optional(widen_since_) : std::nullopt;
  if (misled_since_) Widen(std::exchange(widening_, 1));
  const bool lost = point_ ? !PredictLocally(previous_inputs, effect, doubt)
                           : forget_ || (!first_ && !Predict(previous_inputs, doubt));
  started_ = restarted_ = first_;
  if (lost || switched_) Restart(lost, false);
  first_ = forget_ = switched_ = false;
  point_ ? CorrectLocally(inputs, outputs, effect) : Correct(inputs, outputs);
}

void HealthyFilter::Restart(bool lost, bool spoilt) {
  started_ = started_ || lost;
  restarted_ = true;
  began_anywhere_ = lost;
  state_ = model_->x0;
  root_ = design_.anywhere_root;
  used_settled_ = false;
  if (point_) point_->Restart(state_, spoilt);
}

void HealthyFilter::Correct(const Vector& inputs, const Vector& outputs) {
  searching_ = false;
  log_determinant_ = settled_log_determinant_;
  if (!used_settled_) CorrectCovariance(outputs);

  Read(model(), inputs, prediction_);
  innovation_ = outputs.array().isNaN().select(0, outputs - prediction_);
  if (model_ != &design_.model) {
    Read(design_.model, inputs, prediction_);
    MakeExact(state_, inputs, prediction_);
  }
  whitened_.setZero();
  AddProduct(WhiteningOf(correction()), innovation_, whitened_);
  AddProduct(GainOf(correction()), whitened_, state_);
}

bool HealthyFilter::PredictLocally(const Vector& inputs, const FaultEffect& effect,
                                   const Matrix* doubt) {
  if (first_ || forget_) {
    point_->Wait(*model_);
    return !forget_;
  }
  if (!point_->Predict(*model_, state_, root_, inputs, effect)) return false;
  if (doubt != nullptr || misled_since_) point_->Search();
  if (Predict(inputs, doubt)) return true;
  point_->Restart(state_, true);
  return false;
}

void HealthyFilter::CorrectLocally(const Vector& inputs, const Vector& outputs,
                                   const FaultEffect& effect) {
  if (!point_->Read(inputs, effect)) {
    Restart(true, true);
    if (!point_->Read(inputs, effect)) {
      measured_ = 0;
      return Correct(inputs, no_outputs_);
    }
  }
  prior_state_ = state_;
  prior_root_ = root_;
  Correct(inputs, outputs);
  if (searching_) point_->Search();
  for (int round = 1;
       round < kMostCorrections && point_->Improve(state_, root_, inputs, outputs, effect);
       ++round) {
    state_ = prior_state_;
    root_ = prior_root_;
    Correct(inputs, outputs);
  }
}

// Where a sensor's noise is in the state, the filter is sure of directions in which it has erred
// all the same. So a diagonal is added first.
void HealthyFilter::Widen(double factor) {
  const Index n = root_.cols();
  Workspace::Stack stack;
  auto scratch = scratch_.In(stack);
  auto array = scratch.topLeftCorner(2 * n, n);
  array.topRows(n) = root_;
  array.bottomRows(n).setZero();
  double scale = std::sqrt(factor);
  for (Index i = 0; i < n; ++i) {
    const double sd = array(n + i, i) = std::max(root_.col(i).norm(), design_.noise_state_sd[i]);
    // No wider than "anywhere", where the root still keeps its digits.
    if (design_.resolution[i] > 0) scale = std::min(scale, kAnywhere * design_.resolution[i] / sd);
  }
  Triangularize(array);
  root_ = std::max(scale, 1.0) * array.topRows(n);
}

void HealthyFilter::Read(const StateSpace& model, const Vector& inputs, Vector& outputs) const {
  outputs = model.output_bias;
  AddProduct(model.C, state_, outputs);
  AddProduct(model.D, inputs, outputs);
}

bool HealthyFilter::Predict(const Vector& inputs, const Matrix* doubt) {
  const FilterModel& model = this->model();
  const Index n = model.states();
  next_state_ = model.state_bias;
  AddProduct(model.A, state_, next_state_);
  AddProduct(model.B, inputs, next_state_);
  state_.swap(next_state_);
  if (!(state_.array().abs() < 1e150).all()) return false;
  if (used_settled_) return true;

  const Index guessed = guesses_inputs() ? model.inputs() : 0;
  Workspace::Stack stack;
  auto scratch = scratch_.In(stack);
  auto array = scratch.topLeftCorner(2 * n + guessed + (doubt == nullptr ? 0 : doubt->rows()), n);
  array.topRows(n).setZero();
  AddProductWithTranspose(root_, model.A, array.topRows(n));
  array.middleRows(n, n) = model.process_root;
  if (guessed > 0) array.middleRows(2 * n, guessed) = input_sd_.asDiagonal() * model.B.transpose();
  if (doubt != nullptr) array.bottomRows(doubt->rows()) = *doubt;
  Triangularize(array);
  root_ = array.topRows(n);
  for (Index i = 0; i < n; ++i) {
    const double limit = design_.resolution[i] > 0 ? kLost * design_.resolution[i] : 1e150;
    if (!(root_.col(i).norm() < limit)) return false;
  }
  return true;
}

void HealthyFilter::CorrectCovariance(const Vector& outputs) {
  for (Index i = 0; i < outputs.size(); ++i) {
    if (std::isnan(outputs[i])) continue;
    next_state_ = root_.lazyProduct(model().C.row(i).transpose());
    double usual = std::pow(design_.settled_innovation_sd[i], 2) + added_noise_[i];
    for (Index j = 0; retuned_ && j < input_sd_.size(); ++j)
      usual +=
          std::pow(input_sd_[j] * model().C.row(i).cwiseAbs().dot(model().B.col(j).cwiseAbs()), 2);
    searching_ = searching_ || next_state_.squaredNorm() > 1e4 * usual;
  }
  Workspace::Stack stack;
  CorrectRoot(model(), retuned_ ? &joint_root_ : nullptr, outputs, root_, correction_,
              scratch_.In(stack));
  log_determinant_ = LogDeterminant(correction_);
  settled_ = !point_ && measured_ == outputs.size() && model_ == &design_.model && !retuned_ &&
             HasSettled();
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
  if (point_) point_->Transfer(archive);
  archive.Transfer(widening_);
  archive.Transfer(widen_since_);
  archive.Transfer(retuned_);
  if (!retuned_) return;
  archive.Transfer(noise_root_);
  archive.Transfer(input_sd_);
  CombineNoise();
}

}  // namespace faultline
