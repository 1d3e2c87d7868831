// Lists the alarms that a set of slots holds open. `alarm_of` gives a slot's alarm, or null.
#pragma once

#include <algorithm>
#include <vector>

#include "core/diagnose/alarm.h"

namespace faultline {

inline void SortOldestFirst(std::vector<AlarmChange>& changes) {
  std::sort(changes.begin(), changes.end(),
            [](const AlarmChange& a, const AlarmChange& b) { return a.alarm->id < b.alarm->id; });
}

// Copies, oldest first.
template <typename Slots, typename AlarmOf>
std::vector<Alarm> OpenAlarmsIn(const Slots& slots, AlarmOf alarm_of) {
  std::vector<Alarm> alarms;
  for (const auto& slot : slots) {
    if (const Alarm* alarm = alarm_of(slot)) alarms.push_back(*alarm);
  }
  std::sort(alarms.begin(), alarms.end(),
            [](const Alarm& a, const Alarm& b) { return a.id < b.id; });
  return alarms;
}

// Null if none is open. Does not allocate.
template <typename Slots, typename AlarmOf>
const Alarm* NewestAlarmIn(const Slots& slots, AlarmOf alarm_of) {
  const Alarm* newest = nullptr;
  for (const auto& slot : slots) {
    const Alarm* alarm = alarm_of(slot);
    if (alarm != nullptr && (newest == nullptr || alarm->id > newest->id)) newest = alarm;
  }
  return newest;
}

}  // namespace faultline
