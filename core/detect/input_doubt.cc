#include "core/detect/input_doubt.h"

#include <cmath>

#include "core/math/in_place.h"

namespace faultline {

InputDoubt::InputDoubt(const StateSpace& model)
    : largest_steps_(Vector::Zero(model.inputs())),
      responses_(Matrix::Zero(kShapes * model.inputs(), model.states())),
      root_(responses_) {}

void InputDoubt::Skip(const StateSpace& model) {
  const Index inputs = model.inputs();
  root_.setZero();
  if (skipped_ > 0) AddProductWithTranspose(responses_, model.A, root_);
  responses_.swap(root_);
  ++skipped_;
  for (int shape = 0; shape < kShapes; ++shape) {
    responses_.middleRows(shape * inputs, inputs) +=
        std::pow(skipped_, shape) * model.B.transpose();
  }
}

const Matrix* InputDoubt::Take(const Vector& previous, const Vector& inputs) {
  for (Index i = 0; i < inputs.size(); ++i) {
    const double step = std::abs(inputs[i] - previous[i]);
    if (step > largest_steps_[i]) largest_steps_[i] = step;
  }
  const int64_t skipped = std::exchange(skipped_, 0);
  if (skipped == 0 || largest_steps_.isZero(0)) return nullptr;
  for (int shape = 0; shape < kShapes; ++shape) {
    const auto responses = responses_.middleRows(shape * inputs.size(), inputs.size());
    root_.middleRows(shape * inputs.size(), inputs.size()) =
        largest_steps_.asDiagonal() * responses / std::pow(skipped, shape);
  }
  return &root_;
}

void InputDoubt::Transfer(Archive& archive) {
  archive.Section("input doubt", 1);
  archive.Transfer(skipped_);
  archive.Transfer(largest_steps_);
  if (skipped_ > 0) archive.Transfer(responses_);
}

}  // namespace faultline
