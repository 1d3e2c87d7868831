#include "core/diagnose/sheet_alarms.h"

#include <utility>

#include "core/diagnose/open_alarms.h"

namespace faultline {

SheetAlarms::SheetAlarms(const Plant& plant, size_t slots, int64_t first_id)
    : plant_(plant), next_id_(first_id) {
  slots_.reserve(slots);
  for (size_t i = 0; i < slots; ++i) {
    Alarm& alarm = slots_.emplace_back(Slot{false, false, {}, Announcement(plant)}).alarm;
    Reserve(alarm, plant);
    alarm.detectors.set(0);
  }
  changes_.reserve(slots);
}

std::vector<Candidate>& SheetAlarms::Explain(size_t slot) {
  slots_[slot].open = true;
  return slots_[slot].alarm.candidates;
}

absl::Span<const AlarmChange> SheetAlarms::Announce(int64_t frame) {
  changes_.clear();
  for (Slot& slot : slots_) {
    const bool was_open = std::exchange(slot.announced, slot.open);
    if (slot.open && !was_open) {
      slot.alarm.id = next_id_++;
      slot.alarm.raised_frame = frame;
      slot.announcement.Raise(slot.alarm);
      changes_.push_back({AlarmChange::kRaised, &slot.alarm});
    } else if (slot.open && slot.announcement.Update(slot.alarm, frame)) {
      changes_.push_back({AlarmChange::kUpdated, &slot.alarm});
    } else if (was_open && !slot.open) {
      changes_.push_back({AlarmChange::kCleared, &slot.alarm});
    }
  }
  SortOldestFirst(changes_);
  return changes_;
}

std::vector<Alarm> SheetAlarms::open_alarms() const {
  return OpenAlarmsIn(
      slots_, [](const Slot& slot) { return slot.open ? &slot.announcement.said() : nullptr; });
}

const Alarm* SheetAlarms::newest_alarm() const {
  return NewestAlarmIn(slots_, [](const Slot& slot) { return slot.open ? &slot.alarm : nullptr; });
}

void SheetAlarms::Transfer(Archive& archive) {
  archive.Transfer(next_id_);
  for (Slot& slot : slots_) {
    archive.Transfer(slot.open);
    slot.announced = slot.open;
    if (!slot.open) continue;
    faultline::Transfer(archive, slot.alarm, plant_);
    slot.announcement.Transfer(archive);
  }
}

}  // namespace faultline
