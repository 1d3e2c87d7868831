#include "core/detect/recent_frames.h"

#include <cmath>

namespace faultline {

RecentFrames::RecentFrames(const FilterModel& healthy, Index frames, Index windows)
    : healthy_(healthy),
      frames_(frames),
      kept_(frames + windows - 1),
      values_(Matrix::Constant(healthy.inputs() + healthy.outputs(), 2 * kept_, kNaN)),
      doubted_(Eigen::ArrayX<bool>::Constant(values_.rows(), false)) {}

// A change of the dynamics reaches every sensor.
bool RecentFrames::IsChanged(const FilterModel& model, Index channel) const {
  if (&model == &healthy_) return false;
  const auto is_changed = [&](Index output) {
    return model.C.row(output) != healthy_.C.row(output) ||
           model.R.row(output) != healthy_.R.row(output);
  };
  if (channel >= model.inputs())
    return is_changed(channel - model.inputs()) || model.A != healthy_.A || model.Q != healthy_.Q;
  for (Index output = 0; output < model.outputs(); ++output) {
    if (model.D(output, channel) != healthy_.D(output, channel) && !is_changed(output)) return true;
  }
  return model.B.col(channel) != healthy_.B.col(channel);
}

bool RecentFrames::Take(const Observation& observation) {
  const FrameData& frame = observation.frame;
  const HealthyFilter& filter = observation.filter;
  if (frame.number != std::exchange(last_, frame.number) + 1) {
    values_.setConstant(kNaN);
    first_ = last_;
  }
  auto values = values_.col(last_ % kept_);
  values = frame.readings;
  bool news = false;
  for (Index channel = 0; channel < values.size(); ++channel) {
    const Index output = channel - healthy_.inputs();
    if (output >= 0 && frame.spikes[output] != 0) values[channel] = kNaN;
    if (std::isnan(values[channel])) continue;
    const bool spoilt = output >= 0 && (std::isnan(frame.outputs[output]) ||
                                        (filter.retuned() && filter.added_noise()[output] > 0));
    const bool before =
        std::exchange(doubted_[channel], spoilt || IsChanged(filter.model(), channel));
    if (doubted_[channel]) values_.row(channel).setConstant(kNaN);
    news = news || (doubted_[channel] && !before);
  }
  values_.col(last_ % kept_ + kept_) = values;
  return news;
}

Eigen::Map<const Vector> RecentFrames::Window(Index age) const {
  const Index first = last_ % kept_ + kept_ - age - frames_ + 1;
  return {values_.col(first).data(), frames_ * values_.rows()};
}

void RecentFrames::Transfer(Archive& archive) {
  archive.Transfer(first_);
  archive.Transfer(last_);
  archive.Transfer(values_.leftCols(kept_));
  values_.rightCols(kept_) = values_.leftCols(kept_);
  for (bool& doubted : doubted_) archive.Transfer(doubted);
}

}  // namespace faultline
