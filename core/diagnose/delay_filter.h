// The on and off delays of ISA-18.2, which keep fleeting and chattering incidents from operators.
#pragma once

#include <vector>

#include "absl/types/span.h"
#include "core/diagnose/alarm.h"

namespace faultline {

// Turns the changes of incidents into those of alarms. An incident is raised once it has lasted the
// on delay, and one that ends sooner takes no number. An alarm clears once its incident has been
// over for the off delay. Until then, a new incident with the same likeliest fault continues it.
class DelayFilter {
 public:
  // For up to `incidents` at a time. `plant` must outlive this. Only construction allocates.
  DelayFilter(const Plant& plant, size_t incidents, int64_t first_id);

  // Takes a frame's changes, and returns what is to be said, which is valid until the next call.
  absl::Span<const AlarmChange> Pass(absl::Span<const AlarmChange> changes, int64_t frame);

  // Oldest first.
  std::vector<Alarm> open_alarms() const;
  // Or null.
  const Alarm* newest_alarm() const;

  void Transfer(Archive& archive);

 private:
  struct Slot {
    enum State { kFree, kWaiting, kRaised, kLingering };
    State state = kFree;
    int64_t incident = 0;
    int64_t since = 0;  // When it began to wait or linger.
    Alarm alarm;

    bool IsOpen() const { return state == kRaised || state == kLingering; }
  };

  void Hear(const AlarmChange& change, int64_t frame);
  template <typename Predicate>
  Slot* Find(Slot::State state, Predicate wanted);
  void ClearOverdue(int64_t frame);

  const Plant& plant_;
  std::vector<Slot> slots_;
  int64_t next_id_;
  bool idle_ = true;  // Every slot is free.
  std::vector<AlarmChange> changes_;
};

}  // namespace faultline
