// The alarm history of all plants, in memory.
//
// Readers pull from it at their own pace, each holding only a cursor, so a slow one costs nothing.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "faultline/v1/alarm.pb.h"

namespace faultline {

using AlarmEvents = google::protobuf::RepeatedPtrField<v1::AlarmEvent>;

// Thread-safe. Where a plant is asked for, an empty name means all.
class AlarmLog {
 public:
  // Keeps the newest `capacity` events, and the latest of each open alarm.
  explicit AlarmLog(size_t capacity);

  // Differs from that of any other log.
  const std::string& history() const { return history_; }

  // Gives the events their cursors and record times, stores them, and wakes whoever waits.
  void Append(AlarmEvents& events);

  // Adds up to `limit` of a plant's events after a cursor to `events`, and returns the cursor to go
  // on from. Without a cursor it starts at the oldest event. Fails with OutOfRange if the cursor is
  // not within the history that is kept.
  absl::StatusOr<int64_t> Read(const std::string& plant, std::optional<int64_t> after, int limit,
                               AlarmEvents& events) const;

  // Calls `wake` once, as soon as there is an event after the cursor. `wake` must be quick.
  void Await(const void* waiter, int64_t after, std::function<void()> wake);
  void StopWaiting(const void* waiter);

  using AlarmKey = std::pair<std::string, int64_t>;
  // Adds the latest event of up to `limit` open alarms after a key. Returns whether there are more.
  bool ReadOpen(const std::string& plant, const AlarmKey& after, int limit,
                AlarmEvents& events) const;

  int64_t oldest_cursor() const;
  int64_t newest_cursor() const;
  // A number that no alarm of this plant has had, even before the plant was deleted.
  int64_t NextAlarmId(const std::string& plant) const;

 private:
  const size_t capacity_;
  const std::string history_;
  mutable std::mutex mutex_;
  std::deque<v1::AlarmEvent> events_;
  int64_t newest_ = 0;
  std::map<AlarmKey, v1::AlarmEvent> open_;
  std::map<std::string, int64_t> last_alarm_ids_;
  std::map<const void*, std::function<void()>> waiters_;
};

}  // namespace faultline
