#include "client/files/frame_assembler.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

// Where no channel has a sample in each frame, up to this many frames without any are no gap.
constexpr int64_t kLongestLull = 1000;
// The share of the samples' offset from the grid by which the grid moves in a frame.
constexpr double kGridFollow = 0.2;

int64_t Whole(double frames) {
  return static_cast<int64_t>(std::clamp(std::floor(frames), 0.0, 1e14));
}

}  // namespace

FrameAssembler::FrameAssembler(double period, const std::vector<std::optional<Period>>& paces,
                               bool average)
    : period_(period), average_(average) {
  for (const std::optional<Period>& pace : paces) {
    Channel& channel = channels_.emplace_back();
    const bool regular = pace && pace->regular && pace->seconds > 0;
    channel.paced = regular && pace->seconds < 1.25 * period;
    channel.hold = channel.paced ? 0 : regular ? 1.5 * pace->seconds / period : HUGE_VAL;
    paced_ += channel.paced ? 1 : 0;
  }
}

int64_t FrameAssembler::FrameOf(const Sample& sample) {
  if (!origin_) {
    origin_ = average_ ? period_ * std::floor(sample.time / period_ + 1e-6) : sample.time;
    latest_ = sample.time;
  }
  double& origin = *origin_;
  Channel& channel = channels_[sample.channel];
  double place = (sample.time - origin) / period_;
  if (average_) return Whole(place + 1e-4);
  // A logger that starts again keeps its period but not its phase.
  if (paced_ > 0 && sample.time - latest_ > 3 * period_) {
    const double lag = std::remainder(place - channel.offset.value_or(0), 1.0);
    origin += lag * period_;
    place -= lag;
  }
  if (!channel.paced) return Whole(place + 0.25);
  if (!channel.offset) channel.offset = place - std::floor(place + (place < 1 ? 0.02 : 0.25));
  const double lag = std::remainder(place - *channel.offset, 1.0);
  origin += kGridFollow * lag * period_ / paced_;
  return Whole(place - *channel.offset + 0.5);
}

void FrameAssembler::Add(const Sample& sample) {
  // A historian's note that a tag was off may be long before its first value.
  if (origin_ && !has_values_ && next_ == 0 && sample.time - latest_ > 3 * period_) {
    origin_.reset();
    open_.clear();
    for (Channel& channel : channels_) channel.offset.reset();
  }
  has_values_ = has_values_ || !std::isnan(sample.value);
  const int64_t index = FrameOf(sample);
  latest_ = std::max(latest_, sample.time);
  if (index < next_) {
    replaced_ +=
        std::isnan(sample.value) || sample.value == channels_[sample.channel].value ? 0 : 1;
    return;
  }
  const auto [found, fresh] = open_.try_emplace(index);
  Frame& frame = found->second;
  if (fresh) {
    frame = {sample.time, sample.row, 0, std::vector<double>(channels_.size()),
             std::vector<int>(channels_.size(), -1)};
  }
  frame.row = std::min(frame.row, sample.row);
  double& sum = frame.sums[sample.channel];
  int& count = frame.counts[sample.channel];
  if (count < 0) {
    ++frame.filled;
    count = 0;
  }
  if (std::isnan(sample.value)) return;
  if (!average_ && count > 0 && sum != sample.value) ++replaced_;
  sum = average_ ? sum + sample.value : sample.value;
  count = average_ ? count + 1 : 1;
}

bool FrameAssembler::HasFrame() const {
  if (open_.empty()) return false;
  const auto& [index, frame] = *open_.begin();
  const bool full =
      !average_ && paced_ == std::ssize(channels_) && frame.filled == channels_.size();
  // An offset and jitter can put a frame's last sample this late.
  const double closed = static_cast<double>(index) + (average_ ? 1 : 1.5);
  return ended_ || full || (latest_ - origin_.value_or(0)) / period_ >= closed;
}

void FrameAssembler::Take(LogRow& row) {
  const auto& [index, frame] = *open_.begin();
  const bool lull = paced_ == 0 && next_ > 0 && index > next_ && index - next_ <= kLongestLull;
  row.frame = lull ? next_ : index;
  row.row = last_row_ = lull ? last_row_ : frame.row;
  row.time = lull || average_ || paced_ == 0
                 ? origin_.value_or(0) + static_cast<double>(row.frame) * period_
                 : frame.time;
  row.values.resize(channels_.size());
  for (size_t i = 0; i < channels_.size(); ++i) {
    Channel& channel = channels_[i];
    if (!lull && frame.counts[i] >= 0) {
      row.values[i] = channel.value = frame.counts[i] > 0 ? frame.sums[i] / frame.counts[i] : NAN;
      channel.frame = index;
      continue;
    }
    const bool holds =
        channel.frame && static_cast<double>(row.frame - *channel.frame) < channel.hold;
    row.values[i] = holds ? channel.value : NAN;
    channel.held += std::isnan(row.values[i]) ? 0 : 1;
  }
  next_ = row.frame + 1;
  if (!lull) open_.erase(open_.begin());
}

std::vector<int64_t> FrameAssembler::held() const {
  std::vector<int64_t> counts(channels_.size());
  for (size_t i = 0; i < counts.size(); ++i) counts[i] = channels_[i].held;
  return counts;
}

}  // namespace faultline
