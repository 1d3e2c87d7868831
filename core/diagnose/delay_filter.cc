#include "core/diagnose/delay_filter.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/diagnose/open_alarms.h"

namespace faultline {
namespace {

void TakeExplanation(const Alarm& from, Alarm& to) {
  to.detectors = from.detectors;
  to.candidates = from.candidates;
  to.companions = from.companions;
}

// A fault that chatters comes back much as it was, and that is not worth an event.
bool IsNews(const Alarm& now, const Alarm& said) {
  const auto same = [](const std::vector<Candidate>& a, const std::vector<Candidate>& b) {
    return std::is_permutation(a.begin(), a.end(), b.begin(), b.end(), std::mem_fn(&Candidate::Is));
  };
  const Candidate& best = now.candidates[0];
  const double moved = std::abs(best.size - said.candidates[0].size);
  return (moved > best.size_sd && moved > std::abs(best.size) / 10) ||
         !same(now.candidates, said.candidates) || !same(now.companions, said.companions);
}

}  // namespace

// Half of the slots are for alarms that linger.
DelayFilter::DelayFilter(const Plant& plant, size_t incidents, int64_t first_id)
    : plant_(plant), slots_(2 * incidents), next_id_(first_id) {
  for (Slot& slot : slots_) Reserve(slot.alarm, plant);
  changes_.reserve(slots_.size());
}

template <typename Predicate>
DelayFilter::Slot* DelayFilter::Find(Slot::State state, Predicate wanted) {
  for (Slot& slot : slots_) {
    if (slot.state == state && wanted(slot)) return &slot;
  }
  return nullptr;
}

absl::Span<const AlarmChange> DelayFilter::Pass(absl::Span<const AlarmChange> changes,
                                                int64_t frame) {
  changes_.clear();
  if (idle_ && changes.empty()) return changes_;
  for (const AlarmChange& change : changes) Hear(change, frame);
  for (Slot& slot : slots_) {
    if (slot.state != Slot::kWaiting) continue;
    Slot* earlier = Find(Slot::kLingering, [&](const Slot& other) {
      return other.alarm.candidates[0].Is(slot.alarm.candidates[0]);
    });
    if (earlier != nullptr) {
      earlier->state = Slot::kRaised;
      earlier->incident = slot.incident;
      slot.state = Slot::kFree;
      if (IsNews(slot.alarm, earlier->alarm)) {
        TakeExplanation(slot.alarm, earlier->alarm);
        changes_.push_back({AlarmChange::kUpdated, &earlier->alarm});
      }
    } else if (frame - slot.since >= plant_.delays.on) {
      slot.state = Slot::kRaised;
      slot.alarm.id = next_id_++;
      slot.alarm.raised_frame = frame;
      changes_.push_back({AlarmChange::kRaised, &slot.alarm});
    }
  }
  ClearOverdue(frame);
  idle_ = std::all_of(slots_.begin(), slots_.end(),
                      [](const Slot& slot) { return slot.state == Slot::kFree; });
  std::sort(changes_.begin(), changes_.end(),
            [](const AlarmChange& a, const AlarmChange& b) { return a.alarm->id < b.alarm->id; });
  return changes_;
}

void DelayFilter::Hear(const AlarmChange& change, int64_t frame) {
  const auto its = [&](const Slot& slot) { return slot.incident == change.alarm->id; };
  if (change.kind == AlarmChange::kRaised) {
    Slot* slot = Find(Slot::kFree, [](const Slot& /*any*/) { return true; });
    if (slot == nullptr) return;
    slot->state = Slot::kWaiting;
    slot->incident = change.alarm->id;
    slot->since = frame;
    slot->alarm.id = slot->alarm.raised_frame = 0;
    TakeExplanation(*change.alarm, slot->alarm);
  } else if (Slot* waiting = Find(Slot::kWaiting, its)) {
    TakeExplanation(*change.alarm, waiting->alarm);
    if (change.kind == AlarmChange::kCleared) waiting->state = Slot::kFree;
  } else if (Slot* raised = Find(Slot::kRaised, its)) {
    if (change.kind == AlarmChange::kCleared) {
      raised->state = Slot::kLingering;
      raised->since = frame;
      return;
    }
    TakeExplanation(*change.alarm, raised->alarm);
    changes_.push_back({AlarmChange::kUpdated, &raised->alarm});
  }
}

// If too many linger, the oldest clear early.
void DelayFilter::ClearOverdue(int64_t frame) {
  for (;;) {
    Slot* oldest = nullptr;
    size_t lingering = 0;
    for (Slot& slot : slots_) {
      if (slot.state != Slot::kLingering) continue;
      ++lingering;
      if (oldest == nullptr || slot.since < oldest->since) oldest = &slot;
    }
    if (oldest == nullptr ||
        (frame - oldest->since < plant_.delays.off && 2 * lingering <= slots_.size()))
      return;
    oldest->state = Slot::kFree;
    changes_.push_back({AlarmChange::kCleared, &oldest->alarm});
  }
}

std::vector<Alarm> DelayFilter::open_alarms() const {
  return OpenAlarmsIn(slots_,
                      [](const Slot& slot) { return slot.IsOpen() ? &slot.alarm : nullptr; });
}

const Alarm* DelayFilter::newest_alarm() const {
  if (idle_) return nullptr;
  return NewestAlarmIn(slots_,
                       [](const Slot& slot) { return slot.IsOpen() ? &slot.alarm : nullptr; });
}

void DelayFilter::Transfer(Archive& archive) {
  archive.Section("delays", 1);
  archive.Transfer(next_id_);
  for (Slot& slot : slots_) {
    archive.Transfer(slot.state, Slot::kLingering);
    if (slot.state == Slot::kFree) continue;
    idle_ = false;
    archive.Transfer(slot.incident);
    archive.Transfer(slot.since);
    faultline::Transfer(archive, slot.alarm, plant_);
  }
}

}  // namespace faultline
