#include "core/diagnose/intake.h"

#include <cmath>

#include "core/model/names.h"

namespace faultline {
namespace {

// How many frames to wait for every input to have had a value.
constexpr int64_t kPatience = 100;

}  // namespace

Intake::Intake(const Plant& plant, const FilterDesign& filter)
    : plant_(plant),
      filter_(filter),
      holds_(std::any_of(plant.outputs.begin(), plant.outputs.end(),
                         [](const Channel& output) { return output.hold != 1; })),
      offsets_(plant.channels()),
      limits_(plant.channels()),
      held_inputs_(Vector::Constant(filter.model.inputs(), kNaN)),
      doubt_(filter.model),
      samples_(Vector::Constant(filter.model.outputs(), kNaN)),
      sampled_at_(samples_.size()),
      frame_(filter.model) {
  offsets_ << OffsetsOf(plant.inputs), OffsetsOf(plant.outputs);
  limits_ << filter.input_limits, filter.output_limits;
  rejected_.reserve(plant.channels());
}

void Intake::Take(int64_t number, absl::Span<const double> inputs,
                  absl::Span<const double> outputs) {
  rejected_.clear();
  int channel = 0;
  for (const absl::Span<const double> values : {inputs, outputs}) {
    for (const double value : values) {
      double& reading = frame_.readings[channel] = value - offsets_[channel];
      if (std::abs(reading) > limits_[channel]) {
        rejected_.push_back(channel);
        reading = kNaN;
      }
      ++channel;
    }
  }
  frame_.delivered = true;
  Prepare(number, filter_.model);
}

void Intake::Skip(int64_t number, const StateSpace& model) {
  frame_.readings.setConstant(kNaN);
  frame_.delivered = false;
  Prepare(number, model);
}

// A sample may come late, so a repeat is taken for one only when the next is due as well.
bool Intake::IsStale(Index output) {
  const double value = frame_.readings[plant_.ChannelOfOutput(output)];
  const int64_t hold = plant_.outputs[output].hold;
  if (hold == 1 || std::isnan(value)) return false;
  if (value != std::exchange(samples_[output], value)) {
    sampled_at_[output] = frame_.number;
    // After a gap, there is no telling how old it is.
    return frame_.number != last_delivered_ + 1;
  }
  if (frame_.number - sampled_at_[output] < 2 * hold) return true;
  sampled_at_[output] = frame_.number - hold;
  return false;
}

bool Intake::IsPlain() const {
  const auto is_missing = [](double value) { return std::isnan(value); };
  return !holds_ && std::none_of(frame_.readings.begin(), frame_.readings.end(), is_missing) &&
         std::none_of(held_inputs_.begin(), held_inputs_.end(), is_missing);
}

void Intake::TakePlainly() {
  last_delivered_ = frame_.number;
  guessing_ = false;
  const Index inputs = held_inputs_.size();
  for (Index i = 0; i < inputs; ++i) {
    frame_.previous_inputs[i] = held_inputs_[i];
    frame_.inputs[i] = held_inputs_[i] = frame_.readings[i];
  }
  frame_.outputs = frame_.readings.tail(samples_.size());
  doubt_root_ = doubt_.Take(frame_.previous_inputs, frame_.inputs);
}

void Intake::Prepare(int64_t number, const StateSpace& model) {
  frame_.number = number;
  if (frame_.delivered && IsPlain()) return TakePlainly();
  const bool blind = frame_.readings.array().isNaN().all();
  for (Index i = 0; i < samples_.size(); ++i) {
    if (IsStale(i)) frame_.readings[plant_.ChannelOfOutput(i)] = kNaN;
  }
  if (frame_.delivered) last_delivered_ = number;
  frame_.outputs = frame_.readings.tail(samples_.size());

  const auto inputs = frame_.readings.head(held_inputs_.size());
  guessing_ = held_inputs_.hasNaN() && number > 0 && frames_waited_ < kPatience;
  frames_waited_ += guessing_ && !blind ? 1 : 0;
  doubt_root_ = blind ? nullptr : doubt_.Take(held_inputs_, frame_.inputs = inputs);
  if (blind) doubt_.Skip(model);
  frame_.previous_inputs = held_inputs_.array().isNaN().select(0, held_inputs_);
  held_inputs_ = inputs.array().isNaN().select(held_inputs_, inputs);
  frame_.inputs = held_inputs_.array().isNaN().select(0, held_inputs_);
}

void Intake::Succeed(const Intake& previous) {
  const Names before = NamesOf(previous.plant_.inputs);
  for (Index i = 0; i < held_inputs_.size(); ++i) {
    const Index j = std::find(before.begin(), before.end(), plant_.inputs[i].name) - before.begin();
    if (j < std::ssize(before))
      held_inputs_[i] = previous.held_inputs_[j] + previous.offsets_[j] - offsets_[i];
  }
}

void Intake::Transfer(Archive& archive) {
  archive.Section("intake", 1);
  archive.Transfer(held_inputs_);
  archive.Transfer(frames_waited_);
  doubt_.Transfer(archive);
  archive.Transfer(samples_);
  archive.Transfer(last_delivered_);
  for (int64_t& frame : sampled_at_) archive.Transfer(frame);
}

}  // namespace faultline
