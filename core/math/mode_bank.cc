#include "core/math/mode_bank.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

namespace faultline {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

LaneLayout LayOut(absl::Span<const StateSpace> modes, int lanes) {
  LaneLayout layout;
  const int n = layout.states = static_cast<int>(modes[0].states());
  const int l = layout.inputs = static_cast<int>(modes[0].inputs());
  const int m = layout.outputs = static_cast<int>(modes[0].outputs());
  layout.modes = static_cast<int>(modes.size());
  layout.lanes = lanes;
  layout.blocks = (layout.modes + lanes - 1) / lanes;
  layout.correlated = std::any_of(modes.begin(), modes.end(),
                                  [](const StateSpace& mode) { return !mode.R.isDiagonal(0); });
  const auto take = [&](int count) {
    return std::exchange(layout.model_size, layout.model_size + count);
  };
  layout.transition = take(layout.modes);
  layout.A = take(n * n);
  layout.B = take(n * (l + 1));
  layout.Q = take(TriangleSize(n));
  layout.C = take(m * n);
  layout.D = take(m * (l + 1));
  layout.R = take(TriangleSize(m));
  layout.floor = take(m);
  layout.inverse_floor = take(m);
  layout.log_floor = take(m);
  layout.padding = take(1);
  return layout;
}

// Writes one mode's numbers into its lane.
struct LaneWriter {
  double* lane;
  Index lanes;

  void Rows(Index offset, const Matrix& M) const {
    for (Index i = 0; i < M.rows(); ++i) {
      for (Index j = 0; j < M.cols(); ++j) lane[offset++ * lanes] = M(i, j);
    }
  }
  void RowsWithBias(Index offset, const Matrix& M, const Vector& bias) const {
    Matrix joined(M.rows(), M.cols() + 1);
    joined.leftCols(M.cols()) = M;
    joined.col(M.cols()) = bias;
    Rows(offset, joined);
  }
  void Lower(Index offset, ConstMatrixRef M) const {
    for (Index i = 0; i < M.rows(); ++i) {
      for (Index j = 0; j <= i; ++j) lane[offset++ * lanes] = M(i, j);
    }
  }
};

}  // namespace

ModeSet::ModeSet(absl::Span<const StateSpace> modes, Matrix transition)
    : kernel_(ChooseLaneKernel(static_cast<int>(modes[0].states()))),
      layout_(LayOut(modes, kernel_.lanes)),
      model_(static_cast<size_t>(layout_.model_size) * layout_.padded_modes()) {
  const Index lanes = layout_.lanes;
  for (int slot = 0; slot < layout_.padded_modes(); ++slot) {
    // Spare lanes repeat the first mode, so that they hold harmless numbers, and get no weight.
    const bool spare = slot >= layout_.modes;
    const int index = spare ? 0 : slot;
    const StateSpace& mode = modes[index];
    const LaneWriter write{model_.data() + slot / lanes * layout_.model_size * lanes + slot % lanes,
                           lanes};
    write.Rows(layout_.transition, transition.col(index));
    write.Rows(layout_.A, mode.A);
    write.RowsWithBias(layout_.B, mode.B, mode.state_bias);
    write.Lower(layout_.Q, mode.Q);
    write.Rows(layout_.C, mode.C);
    write.RowsWithBias(layout_.D, mode.D, mode.output_bias);
    write.Lower(layout_.R, mode.R);
    write.Rows(layout_.floor, mode.noise_floor);
    write.Rows(layout_.inverse_floor, mode.noise_floor.cwiseInverse());
    write.Rows(layout_.log_floor, (2 * std::numbers::pi * mode.noise_floor).array().log());
    write.lane[layout_.padding * lanes] = spare ? -kInfinity : 0;
  }
  log_transition_ = std::move(transition).unaryExpr([](double p) { return std::log(p); });
}

ModeBank::ModeBank(const ModeSet& modes) : modes_(modes), layout_(modes.layout_) {
  const size_t per_mode = layout_.padded_modes();
  const size_t estimates = per_mode * layout_.estimate_size();
  const std::pair<double**, size_t> parts[] = {
      {&data_.estimates, estimates},
      {&data_.next_estimates, estimates},
      {&data_.mixing, per_mode * layout_.modes},
      {&data_.log_prior, per_mode},
      {&data_.log_weight, per_mode},
      {&data_.probability, per_mode},
      {&data_.log_likelihood, per_mode},
      {&data_.misfit, per_mode},
      {&data_.scratch, static_cast<size_t>(layout_.lanes) * layout_.scratch_size()},
      {&data_.mean, layout_.states},
      {&data_.variance, layout_.states}};
  size_t total = 0;
  for (const auto& [part, size] : parts) total += size;
  memory_ = LaneBuffer(total);
  double* next = memory_.data();
  for (const auto& [part, size] : parts) *part = std::exchange(next, next + size);
  data_.model = modes.model_.data();
}

double* ModeBank::Entry(int mode, int element) const {
  const Index lanes = layout_.lanes;
  return data_.estimates + (mode / lanes * layout_.estimate_size() + element) * lanes +
         mode % lanes;
}

void ModeBank::SetEstimate(int mode, ConstVectorRef x, ConstMatrixRef P) {
  const auto set = [&](int slot) {
    for (int i = 0; i < layout_.states; ++i) *Entry(slot, i) = x[i];
    LaneWriter{Entry(slot, 0), layout_.lanes}.Lower(layout_.states, P);
  };
  set(mode);
  for (int spare = layout_.modes; mode == 0 && spare < layout_.padded_modes(); ++spare) set(spare);
}

void ModeBank::GetEstimate(int mode, VectorRef x, MatrixRef P) const {
  for (int i = 0; i < layout_.states; ++i) {
    x[i] = *Entry(mode, i);
    for (int j = 0; j < layout_.states; ++j)
      P(i, j) = *Entry(mode, layout_.states + Triangle(i, j));
  }
}

void ModeBank::SetWeights(ConstVectorRef probabilities, ConstVectorRef log_weights) {
  std::copy_n(probabilities.data(), layout_.modes, data_.probability);
  std::copy_n(log_weights.data(), layout_.modes, data_.log_weight);
}

void ModeBank::Correct(ConstVectorRef inputs, ConstVectorRef outputs) {
  for (int j = 0; j < layout_.modes; ++j) data_.log_prior[j] = std::log(data_.probability[j]);
  modes_.kernel_.filter(layout_, data_, nullptr, inputs.data(), outputs.data());
}

void ModeBank::Step(ConstVectorRef previous_inputs, ConstVectorRef inputs, ConstVectorRef outputs) {
  if (!modes_.kernel_.weigh(layout_, data_)) WeighInLogarithms();
  // Without inputs there is no data pointer, and null would mean the first frame.
  const double none = 0;
  const double* previous = layout_.inputs > 0 ? previous_inputs.data() : &none;
  modes_.kernel_.filter(layout_, data_, previous, inputs.data(), outputs.data());
}

double ModeBank::log_likelihood() const { return data_.peak + std::log(data_.weight_sum); }

void ModeBank::WeighInLogarithms() {
  const Index lanes = layout_.lanes;
  Index best = 0;
  probabilities().maxCoeff(&best);
  const double shift = std::log(data_.probability[best]) - data_.log_weight[best];
  for (int slot = 0; slot < layout_.padded_modes(); ++slot) {
    const auto from = modes_.log_transition_.col(slot < layout_.modes ? slot : 0);
    double* mixing = data_.mixing + slot / lanes * layout_.modes * lanes + slot % lanes;
    const double peak = (from + log_weights()).maxCoeff();
    if (peak == -kInfinity) {
      // Nothing leads to this mode. It follows the others, so that its numbers stay finite.
      for (int i = 0; i < layout_.modes; ++i) mixing[i * lanes] = data_.probability[i];
      data_.log_prior[slot] = -kInfinity;
      continue;
    }
    double sum = 0;
    for (int i = 0; i < layout_.modes; ++i) {
      const double relative = from[i] + data_.log_weight[i] - peak;
      sum += mixing[i * lanes] = relative > -600 ? std::exp(relative) : 0;
    }
    for (int i = 0; i < layout_.modes; ++i) mixing[i * lanes] /= sum;
    data_.log_prior[slot] = peak + std::log(sum) + shift;
  }
}

}  // namespace faultline
