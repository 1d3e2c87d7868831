#include "core/diagnose/spike_gate.h"

#include <cmath>

#include "core/detect/input_doubt.h"

namespace faultline {
namespace {

// Beyond this many wild values, the rest are left out at once.
constexpr int kMostSingled = 3;

}  // namespace

SpikeGate::SpikeGate(const FilterDesign& design, double level)
    : level_(level),
      trial_(design),
      remainder_(design),
      detained_(design.model),
      doubt_(InputDoubt::kShapes * design.model.inputs(), design.model.states()),
      raw_outputs_(Vector::Zero(design.model.outputs())),
      scores_(raw_outputs_),
      sizes_(raw_outputs_),
      last_scores_(raw_outputs_),
      confirmed_(raw_outputs_) {}

void SpikeGate::Mark(const HealthyFilter& filter) { trial_.Become(filter); }

Index SpikeGate::FindWild(const Remainder& remainder, const HealthyFilter& filter) const {
  Index output = 0;
  if (!(remainder.scores().cwiseAbs().maxCoeff(&output) > level_)) return -1;
  // A sensor's added noise must be estimated from all of its values.
  return std::abs(last_scores_[output]) > level_ || filter.added_noise()[output] > 0 ? -1 : output;
}

// A step would show again, with the same sign.
bool SpikeGate::IsLone(Index output, double score) const {
  const double share = score / scores_[output];
  return std::abs(score) < level_ && share > -0.6 && share < 0.35;
}

bool SpikeGate::Detain(const Observation& observation, const Matrix* doubt,
                       const FaultEffect& effect, HealthyFilter& filter) {
  const Remainder* remainder = &observation.remainder;
  Index wild = FindWild(*remainder, filter);
  for (Index i = 0; i < confirmed_.size(); ++i) {
    confirmed_[i] = 0;
    if (remainder->sharpness()[i] == 0) continue;
    // Another sensor's spike shows in this one's score too, so it is judged by the release.
    if (scores_[i] != 0 && (wild != i || IsLone(i, remainder->scores()[i])))
      confirmed_[i] = wild >= 0 || IsLone(i, remainder->scores()[i]) ? sizes_[i] : 0;
    scores_[i] = 0;
    if (wild < 0) last_scores_[i] = remainder->scores()[i];
  }
  if (wild < 0) return false;

  detaining_ = true;
  detained_ = observation.frame;
  doubted_ = doubt != nullptr;
  if (doubted_) doubt_ = *doubt;
  raw_outputs_ = detained_.outputs;
  filter.Become(trial_);
  const auto leave_out = [&](Index output) {
    sizes_[output] = observation.remainder.Error(output, raw_outputs_[output]);
    scores_[output] = detained_.spikes[output] = remainder->scores()[output];
    detained_.outputs[output] = kNaN;
  };
  for (int singled = 0; wild >= 0; ++singled) {
    leave_out(wild);
    for (Index i = 0; singled == kMostSingled && i < raw_outputs_.size(); ++i) {
      if (std::abs(remainder->scores()[i]) > level_) leave_out(i);
    }
    Try(effect, filter);
    remainder = &remainder_;
    wild = FindWild(remainder_, filter);
  }
  return true;
}

void SpikeGate::Try(const FaultEffect& effect, const HealthyFilter& filter) {
  trial_.Become(filter);
  trial_.Step(detained_.previous_inputs, detained_.inputs, detained_.outputs, effect, doubt());
  remainder_.Start(effect);
  remainder_.Take(trial_);
}

const FrameData& SpikeGate::Release(const FrameData* next, const FaultEffect& effect,
                                    const HealthyFilter& filter) {
  detaining_ = false;
  bool lone = true;
  if (next != nullptr) {
    Try(effect, filter);
    trial_.Step(next->previous_inputs, next->inputs, next->outputs, remainder_.effect());
    remainder_.Take(trial_);
    // A fresh spike on another sensor says nothing of this one.
    Index top = 0;
    const bool wild = remainder_.scores().cwiseAbs().maxCoeff(&top) > level_;
    for (Index i = 0; i < scores_.size(); ++i) {
      if (detained_.spikes[i] != 0 && !(wild && detained_.spikes[top] == 0))
        lone = lone && IsLone(i, remainder_.scores()[i]);
    }
  }
  for (Index i = 0; i < scores_.size(); ++i) {
    if (detained_.spikes[i] == 0) continue;
    // Until the sensor has had another value, that may yet be wild too.
    const bool heard = next != nullptr && remainder_.sharpness()[i] > 0;
    last_scores_[i] = lone && heard ? 0 : scores_[i];
    if (!lone) scores_[i] = 0;
  }
  if (!lone) {
    detained_.outputs = raw_outputs_;
    detained_.spikes.setZero();
  }
  return detained_;
}

void SpikeGate::Transfer(Archive& archive) {
  archive.Section("spike gate", 1);
  for (Vector* values : {&scores_, &sizes_, &last_scores_}) archive.Transfer(*values);
  archive.Transfer(detaining_);
  if (!detaining_) return;
  archive.Transfer(detained_.number);
  archive.Transfer(doubted_);
  if (doubted_) archive.Transfer(doubt_);
  detained_.delivered = true;
  for (Vector* values : {&detained_.readings, &detained_.previous_inputs, &detained_.inputs,
                         &detained_.outputs, &detained_.spikes, &raw_outputs_})
    archive.Transfer(*values);
}

}  // namespace faultline
