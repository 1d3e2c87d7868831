// Gathers values that each have a time of their own into frames.
//
// A channel that is sampled once a period keeps its own offset from the grid, so channels that are
// scanned one after the other share a frame, and jitter moves none to the next. A slower channel
// holds its value until the next is due. One without a period holds it until the next comes.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "client/files/log_contents.h"
#include "client/files/period.h"

namespace faultline {

struct Sample {
  double time = 0, value = 0;
  int channel = 0;
  int64_t row = 0;
};

class FrameAssembler {
 public:
  // `paces` has each channel's own period, if known. With `average`, frames start at multiples of
  // the period, and hold the mean of their values; otherwise they hold the latest.
  FrameAssembler(double period, const std::vector<std::optional<Period>>& paces, bool average);

  // The channel is missing in each frame that has no sample of it.
  void NeverHold(size_t channel) { channels_[channel].hold = 0; }

  // In the order of their times.
  void Add(const Sample& sample);
  // No more will be added.
  void End() { ended_ = true; }
  bool HasFrame() const;
  // Only if HasFrame.
  void Take(LogRow& row);

  // For each channel, the frames that repeated an earlier value.
  std::vector<int64_t> held() const;
  // Values that gave way to another in the same frame, or came after it had been taken.
  int64_t replaced() const { return replaced_; }

 private:
  struct Channel {
    bool paced = false;  // It has a sample in each frame.
    double hold = 0;     // Frames.
    std::optional<double> offset;
    double value = 0;
    std::optional<int64_t> frame;  // Of that value.
    int64_t held = 0;
  };
  struct Frame {
    double time = 0;
    int64_t row = 0;
    size_t filled = 0;
    std::vector<double> sums;
    std::vector<int> counts;  // -1 before the channel's first sample.
  };

  int64_t FrameOf(const Sample& sample);

  const double period_;
  const bool average_;
  std::vector<Channel> channels_;
  int paced_ = 0;
  std::optional<double> origin_;
  double latest_ = 0;
  std::map<int64_t, Frame> open_;
  int64_t next_ = 0;
  int64_t last_row_ = 0;
  bool has_values_ = false, ended_ = false;
  int64_t replaced_ = 0;
};

}  // namespace faultline
