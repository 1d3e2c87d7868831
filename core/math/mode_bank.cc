#include "core/math/mode_bank.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace faultline {
namespace {

// A predicted weight below this may have lost a part to underflow.
constexpr double kFaint = 1e-200;

double Weight(double logarithm) { return logarithm > kLeastLogWeight ? std::exp(logarithm) : 0; }

LaneLayout LayOut(absl::Span<const StateSpace> modes, int lanes, bool varying) {
  LaneLayout layout;
  const int n = layout.states = static_cast<int>(modes[0].states());
  const int l = layout.inputs = static_cast<int>(modes[0].inputs());
  const int m = layout.outputs = static_cast<int>(modes[0].outputs());
  layout.modes = static_cast<int>(modes.size());
  layout.lanes = lanes;
  layout.blocks = (layout.modes + lanes - 1) / lanes;
  layout.correlated =
      varying || std::any_of(modes.begin(), modes.end(),
                             [](const StateSpace& mode) { return !mode.R.isDiagonal(0); });
  const auto direct = [](const StateSpace& mode) { return !mode.D.isZero(0); };
  layout.direct_inputs = varying || std::any_of(modes.begin(), modes.end(), direct) ? l : 0;
  layout.sensors = LaneLayout::Drive(n, layout.modes) + n * (l + 1);
  layout.R = layout.sensors + m * layout.sensor_size();
  layout.model_size = layout.R + (layout.correlated ? TriangleSize(m) : 0);
  return layout;
}

// Writes one mode's numbers into its lane.
struct LaneWriter {
  double* lane;
  Index lanes;

  template <typename Expression>
  void Rows(Index offset, const Expression& M) const {
    for (Index i = 0; i < M.rows(); ++i) {
      for (Index j = 0; j < M.cols(); ++j) lane[offset++ * lanes] = M(i, j);
    }
  }
  void Lower(Index offset, ConstMatrixRef M) const {
    for (Index i = 0; i < M.rows(); ++i) {
      for (Index j = 0; j <= i; ++j) lane[offset++ * lanes] = M(i, j);
    }
  }
};

}  // namespace

ModeSet::ModeSet(absl::Span<const StateSpace> modes, const Matrix& transition, bool varying)
    : kernel_(
          ChooseLaneKernel(static_cast<int>(modes[0].states()), static_cast<int>(modes.size()))),
      layout_(LayOut(modes, kernel_.lanes, varying)),
      transition_(transition),
      log_transition_(transition.unaryExpr([](double p) { return std::log(p); })),
      model_(static_cast<size_t>(layout_.model_size) * layout_.padded_modes()) {
  for (int index = 0; index < layout_.modes; ++index) {
    SetMode(index, modes[index]);
    if (transition.col(index).minCoeff() * kLeastWeightSum < kFaint) can_faint_.push_back(index);
  }
}

// Spare lanes repeat the first mode, so that they hold harmless numbers, and get no weight.
void ModeSet::SetMode(int index, const StateSpace& mode) {
  Write(index, mode);
  for (int spare = layout_.modes; index == 0 && spare < layout_.padded_modes(); ++spare)
    Write(spare, mode);
}

void ModeSet::Write(int slot, const StateSpace& mode) {
  const Index lanes = layout_.lanes;
  const bool spare = slot >= layout_.modes;
  const LaneWriter write{model_.data() + slot / lanes * layout_.model_size * lanes + slot % lanes,
                         lanes};
  const int n = layout_.states;
  write.Rows(0, mode.A);
  write.Lower(LaneLayout::Q(n), mode.Q);
  write.lane[LaneLayout::Occupied(n) * lanes] = spare ? 0 : 1;
  write.Rows(LaneLayout::Transition(n), transition_.col(spare ? 0 : slot));
  write.Rows(LaneLayout::Drive(n, layout_.modes), mode.state_bias);
  write.Rows(LaneLayout::Drive(n, layout_.modes) + n, mode.B.transpose());

  const auto scales = mode.noise_floor.cwiseSqrt().cwiseInverse();
  for (int i = 0; i < layout_.outputs; ++i) {
    const double scale = scales[i];
    const LaneWriter sensor{write.lane + (layout_.sensors + i * layout_.sensor_size()) * lanes,
                            lanes};
    sensor.lane[LaneLayout::kScale * lanes] = scale;
    sensor.lane[LaneLayout::kLogFloor * lanes] =
        std::log(2 * std::numbers::pi * mode.noise_floor[i]);
    sensor.lane[LaneLayout::kNoise * lanes] = scale * mode.R(i, i) * scale;
    sensor.lane[LaneLayout::kBias * lanes] = scale * mode.output_bias[i];
    sensor.Rows(LaneLayout::kRow, scale * mode.C.row(i));
    sensor.Rows(LaneLayout::kRow + n, scale * mode.D.row(i).head(layout_.direct_inputs));
    for (int j = 0; layout_.correlated && j <= i; ++j)
      write.lane[(layout_.R + Triangle(i, j)) * lanes] = scale * mode.R(i, j) * scales[j];
  }
}

ModeBank::ModeBank(const ModeSet& modes)
    : modes_(modes),
      layout_(modes.layout_),
      workspace_(layout_.lanes, layout_.blocks * layout_.estimate_size() + layout_.scratch_size()),
      log_weights_(layout_.modes) {
  const size_t per_mode = layout_.padded_modes();
  const size_t estimates = per_mode * layout_.estimate_size();
  const std::pair<double**, size_t> parts[] = {{&data_.estimates, estimates},
                                               {&data_.next_estimates, estimates},
                                               {&data_.mixing, per_mode * layout_.modes},
                                               {&data_.log_prior, per_mode},
                                               {&data_.prior, per_mode},
                                               {&data_.weights, per_mode},
                                               {&data_.next_weights, per_mode},
                                               {&data_.probability, per_mode},
                                               {&data_.log_determinant, per_mode},
                                               {&data_.precision, per_mode},
                                               {&data_.misfit, per_mode},
                                               {&data_.mean, layout_.states},
                                               {&data_.variance, layout_.states}};
  size_t total = 0;
  for (const auto& [part, size] : parts) total += size;
  memory_ = LaneBuffer(total);
  double* next = memory_.data();
  for (const auto& [part, size] : parts) *part = std::exchange(next, next + size);
  data_.model = modes.model_.data();
  SetAddedNoise({});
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

void ModeBank::GetStart(int mode, bool mixed, VectorRef x) const {
  const View weights(data_.weights, layout_.modes);
  const auto from = modes_.transition_.col(mode);
  const double sum = from.dot(weights);
  for (int i = 0; i < x.size(); ++i) {
    x[i] = *Entry(mode, i);
    for (int other = 0; mixed && sum >= kFaint && other < layout_.modes; ++other)
      x[i] += from[other] * weights[other] / sum * (*Entry(other, i) - *Entry(mode, i));
  }
}

void ModeBank::SetProbabilities(ConstVectorRef probabilities) {
  for (int j = 0; j < layout_.modes; ++j) {
    data_.weights[j] = data_.prior[j] = probabilities[j];
    data_.log_prior[j] = data_.misfit[j] = data_.log_determinant[j] = 0;
    data_.precision[j] = 1;
  }
}

void ModeBank::SetWeights(ConstMatrixRef weights) {
  SetProbabilities(weights.col(0));
  for (int j = 0; j < layout_.modes; ++j) {
    data_.prior[j] = 1;
    data_.log_prior[j] = weights(j, 1);
  }
}

void ModeBank::GetWeights(MatrixRef weights) const {
  for (int j = 0; j < layout_.modes; ++j) weights.row(j) << data_.weights[j], LogWeight(j);
}

double ModeBank::LogWeight(int mode) const {
  return std::log(data_.prior[mode]) + data_.log_prior[mode] + log_likelihood(mode);
}

double ModeBank::log_likelihood(int mode) const {
  return -(data_.misfit[mode] + data_.log_determinant[mode] - std::log(data_.precision[mode])) / 2;
}

void ModeBank::Correct(Values inputs, Values outputs) {
  const double sum = View(data_.weights, layout_.modes).sum();
  for (int j = 0; j < layout_.modes; ++j) {
    data_.prior[j] = data_.weights[j] / sum;
    data_.log_prior[j] = 0;
  }
  Filter(nullptr, inputs, outputs);
}

void ModeBank::Step(Values previous_inputs, Values inputs, Values outputs) {
  data_.weighed = IsFaint();
  if (data_.weighed) WeighInLogarithms();
  // Without inputs there is no data pointer, and null would mean the first frame.
  const double none = 0;
  Filter(layout_.inputs > 0 ? previous_inputs.data() : &none, inputs, outputs);
}

inline void ModeBank::Filter(const double* previous_inputs, Values inputs, Values outputs) {
  Workspace::Stack stack;
  data_.moments = workspace_.In(stack).data();
  data_.scratch = data_.moments + Index{layout_.padded_modes()} * layout_.estimate_size();
  modes_.kernel_.filter(layout_, data_, previous_inputs, inputs.data(), outputs.data());
  data_.moments = data_.scratch = nullptr;
  if (data_.weight_sum > kLeastWeightSum && data_.weight_sum < 1 / kLeastWeightSum) return;
  Rescale();
}

// Every likelihood is tiny, so they are taken relative to the largest.
void ModeBank::Rescale() {
  for (int j = 0; j < layout_.modes; ++j) log_weights_[j] = LogWeight(j);
  data_.log_scale = log_weights_.maxCoeff();
  for (int j = 0; j < layout_.modes; ++j)
    data_.weights[j] = Weight(log_weights_[j] - data_.log_scale);
  modes_.kernel_.combine(layout_, data_);
}

double ModeBank::log_likelihood() const { return data_.log_scale + std::log(data_.weight_sum); }

inline bool ModeBank::IsFaint() const {
  const View weights(data_.weights, layout_.modes);
  return std::any_of(modes_.can_faint_.begin(), modes_.can_faint_.end(), [&](int mode) {
    const auto from = modes_.transition_.col(mode);
    return from[0] * weights[0] < kFaint && from.dot(weights) < kFaint;
  });
}

void ModeBank::WeighInLogarithms() {
  for (int j = 0; j < layout_.modes; ++j) log_weights_[j] = LogWeight(j);
  const View weights(data_.weights, layout_.modes);
  Index best = 0;
  weights.maxCoeff(&best);
  const double shift = std::log(weights[best] / weights.sum()) - log_weights_[best];
  const Index lanes = layout_.lanes;
  for (int slot = 0; slot < layout_.padded_modes(); ++slot) {
    const auto from = modes_.log_transition_.col(slot < layout_.modes ? slot : 0);
    double* mixing = data_.mixing + slot / lanes * layout_.modes * lanes + slot % lanes;
    const double peak = (from + log_weights_).maxCoeff();
    double sum = 0;
    for (int i = 0; i < layout_.modes; ++i) {
      // A mode that nothing leads to follows the others, so that its numbers stay finite.
      sum += mixing[i * lanes] =
          peak == -kInfinity ? weights[i] : Weight(from[i] + log_weights_[i] - peak);
    }
    data_.prior[slot] = sum;
    data_.log_prior[slot] = peak + shift;
  }
}

}  // namespace faultline
