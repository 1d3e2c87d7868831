// The last few windows of frames, with NaN for each value that cannot be trusted.
#pragma once

#include <cmath>

#include "core/detect/detector.h"

namespace faultline {

class RecentFrames {
 public:
  // Keeps `windows` windows of so many frames, each a frame later than the last. Only construction
  // allocates.
  RecentFrames(Index inputs, Index outputs, Index frames, Index windows)
      : frames_(frames),
        kept_(frames + windows - 1),
        values_(Matrix::Constant(inputs + outputs, 2 * kept_, std::nan(""))),
        doubted_(Eigen::ArrayX<bool>::Constant(outputs, false)) {}

  // Returns whether a sensor has just been left out or found noisy. Its past values are then
  // dropped too, as they were no better.
  bool Take(const Observation& observation) {
    const FrameData& frame = observation.frame;
    if (frame.number != std::exchange(last_, frame.number) + 1) values_.setConstant(std::nan(""));
    auto values = values_.col(last_ % kept_);
    values = frame.readings;
    bool news = false;
    for (Index i = 0, channel = values.size() - doubted_.size(); i < doubted_.size();
         ++i, ++channel) {
      const bool noisy = observation.filter.retuned() && observation.filter.added_noise()[i] > 0;
      if (std::isnan(values[channel]) || frame.spikes[i] != 0) {
        values[channel] = std::nan("");
        continue;
      }
      const bool before = std::exchange(doubted_[i], noisy || std::isnan(frame.outputs[i]));
      if (doubted_[i]) values_.row(channel).setConstant(std::nan(""));
      news = news || (doubted_[i] && !before);
    }
    // Each frame is there twice, so that every window is in one piece.
    values_.col(last_ % kept_ + kept_) = values;
    return news;
  }

  // The window that ended so many frames ago, as in test_space.h.
  Eigen::Map<const Vector> Window(Index age) const {
    const Index first = last_ % kept_ + kept_ - age - frames_ + 1;
    return {values_.col(first).data(), frames_ * values_.rows()};
  }

  void Transfer(Archive& archive) {
    archive.Transfer(last_);
    archive.Require(last_ >= -1);
    archive.Transfer(values_.leftCols(kept_));
    values_.rightCols(kept_) = values_.leftCols(kept_);
    for (bool& doubted : doubted_) archive.Transfer(doubted);
  }

 private:
  const Index frames_, kept_;
  Matrix values_;
  Eigen::ArrayX<bool> doubted_;  // Per output.
  int64_t last_ = -1;
};

}  // namespace faultline
