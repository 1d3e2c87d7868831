// Spaces out the snapshots that only the clock calls for, so that all plants together write no more
// than a set number of bytes a second. Plants take turns in the order in which they ask.
#pragma once

#include <algorithm>
#include <chrono>
#include <mutex>

namespace faultline {

// Thread-safe.
class SnapshotPacer {
 public:
  using Clock = std::chrono::steady_clock;

  explicit SnapshotPacer(double bytes_per_second) : bytes_per_second_(bytes_per_second) {}

  // When a snapshot of this size may be written. A plant must not ask again before then.
  Clock::time_point Reserve(size_t bytes, Clock::time_point now) {
    const auto length = std::chrono::duration_cast<Clock::duration>(
        std::chrono::duration<double>(static_cast<double>(bytes) / bytes_per_second_));
    const std::lock_guard lock(mutex_);
    const Clock::time_point start = std::max(free_at_, now);
    free_at_ = start + std::min<Clock::duration>(length, kLongestTurn);
    return start + length;
  }

 private:
  // A very large plant waits for all of its time, but holds up the others for no more than this.
  static constexpr auto kLongestTurn = std::chrono::milliseconds(250);

  const double bytes_per_second_;
  std::mutex mutex_;
  Clock::time_point free_at_;
};

}  // namespace faultline
