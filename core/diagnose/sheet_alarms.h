// A sheet's open alarms, each in a slot of its own, and what is to be said of them.
#pragma once

#include <vector>

#include "absl/types/span.h"
#include "core/diagnose/announcement.h"

namespace faultline {

class SheetAlarms {
 public:
  // `plant` must outlive this. Only construction and open_alarms allocate.
  SheetAlarms(const Plant& plant, size_t slots, int64_t first_id);

  size_t size() const { return slots_.size(); }
  bool IsOpen(size_t slot) const { return slots_[slot].open; }
  // Opens the slot's alarm if need be. The caller must leave at least one candidate.
  std::vector<Candidate>& Explain(size_t slot);
  // The slot must not be opened again before the next announcement.
  void Close(size_t slot) { slots_[slot].open = false; }

  // What has changed since the last call. Valid until the next change.
  absl::Span<const AlarmChange> Announce(int64_t frame);
  // As last announced, oldest first.
  std::vector<Alarm> open_alarms() const;
  // Or null.
  const Alarm* newest_alarm() const;

  void Transfer(Archive& archive);

 private:
  struct Slot {
    bool open = false, announced = false;
    Alarm alarm;
    Announcement announcement;
  };

  const Plant& plant_;
  std::vector<Slot> slots_;
  int64_t next_id_;
  std::vector<AlarmChange> changes_;
};

}  // namespace faultline
