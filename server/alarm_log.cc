#include "server/alarm_log.h"

#include <random>

#include "server/paging.h"
#include "server/timestamp.h"

namespace faultline {

AlarmLog::AlarmLog(size_t capacity)
    : capacity_(capacity),
      history_(absl::StrCat(Now().seconds(), "-", absl::Hex(std::random_device()()))) {}

void AlarmLog::Append(AlarmEvents& events) {
  if (events.empty()) return;
  std::map<const void*, std::function<void()>> waiters;
  {
    const std::lock_guard lock(mutex_);
    const google::protobuf::Timestamp now = Now();
    for (v1::AlarmEvent& event : events) {
      event.set_cursor(++newest_);
      *event.mutable_record_time() = now;
      events_.push_back(event);
      if (events_.size() > capacity_) events_.pop_front();
      int64_t& last_id = last_alarm_ids_[event.plant()];
      last_id = std::max(last_id, event.alarm());
      if (event.type() == v1::AlarmEvent::CLEARED) {
        open_.erase({event.plant(), event.alarm()});
      } else {
        open_[{event.plant(), event.alarm()}] = event;
      }
    }
    waiters.swap(waiters_);
  }
  for (const auto& [waiter, wake] : waiters) wake();
}

absl::StatusOr<int64_t> AlarmLog::Read(const std::string& plant, std::optional<int64_t> after,
                                       int limit, AlarmEvents& events) const {
  const std::lock_guard lock(mutex_);
  const int64_t forgotten = newest_ - std::ssize(events_);
  int64_t cursor = after.value_or(forgotten);
  if (cursor < forgotten) {
    return absl::OutOfRangeError(absl::StrCat("the events after cursor ", cursor,
                                              " are no longer all kept. The oldest is ",
                                              forgotten + 1, "; resume after ", forgotten));
  }
  if (cursor > newest_) {
    return absl::OutOfRangeError(absl::StrCat("cursor ", cursor, " is past the newest, ", newest_,
                                              ", so it is from another history. The oldest is ",
                                              forgotten + 1, "; resume after ", forgotten));
  }
  for (size_t bytes = 0; cursor < newest_ && events.size() < limit && bytes < kResponseBytes;
       ++cursor) {
    const v1::AlarmEvent& event = events_[cursor - forgotten];
    if (!plant.empty() && event.plant() != plant) continue;
    *events.Add() = event;
    bytes += event.ByteSizeLong();
  }
  return cursor;
}

void AlarmLog::Await(const void* waiter, int64_t after, std::function<void()> wake) {
  {
    const std::lock_guard lock(mutex_);
    if (after >= newest_) {
      waiters_[waiter] = std::move(wake);
      return;
    }
  }
  wake();
}

void AlarmLog::StopWaiting(const void* waiter) {
  // The callback may own the waiter, which must not be destroyed under the lock.
  decltype(waiters_)::node_type removed;
  const std::lock_guard lock(mutex_);
  removed = waiters_.extract(waiter);
}

bool AlarmLog::ReadOpen(const std::string& plant, const AlarmKey& after, int limit,
                        AlarmEvents& events) const {
  const std::lock_guard lock(mutex_);
  size_t bytes = 0;
  for (auto next = open_.upper_bound(std::max(after, AlarmKey(plant, 0))); next != open_.end();
       ++next) {
    if (!plant.empty() && next->first.first != plant) break;
    if (events.size() >= limit || bytes >= kResponseBytes) return true;
    *events.Add() = next->second;
    bytes += next->second.ByteSizeLong();
  }
  return false;
}

int64_t AlarmLog::oldest_cursor() const {
  const std::lock_guard lock(mutex_);
  return newest_ - std::ssize(events_) + 1;
}

int64_t AlarmLog::newest_cursor() const {
  const std::lock_guard lock(mutex_);
  return newest_;
}

int64_t AlarmLog::NextAlarmId(const std::string& plant) const {
  const std::lock_guard lock(mutex_);
  const auto found = last_alarm_ids_.find(plant);
  return found == last_alarm_ids_.end() ? 1 : found->second + 1;
}

}  // namespace faultline
