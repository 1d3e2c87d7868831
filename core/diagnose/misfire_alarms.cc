#include "core/diagnose/misfire_alarms.h"

#include <algorithm>
#include <cmath>

#include "core/diagnose/open_alarms.h"

namespace faultline {
namespace {

// An alarm clears at this part of the count that raised it, so a rate at the limit cannot chatter.
constexpr int kClearingDivisor = 4;
// The rate from which misfires are taken to have risen.
constexpr double kHealthyShare = 1e-3;
// An alarm is updated when its rate has changed by this factor, and by this many deviations.
constexpr double kNewsFactor = 1.5, kNewsDeviations = 3;
// Cycles in a row that raise the channels' alarm, or clear it.
constexpr int kMissingCycles = 30;

}  // namespace

MisfireAlarms::MisfireAlarms(const Plant& plant, const MisfireDesign& design, int64_t first_id)
    : plant_(plant),
      most_misfires_(design.most_misfires),
      next_id_(first_id),
      rates_(plant.engine->cylinders(), MisfireRate(plant.engine->misfire.window)),
      slots_(rates_.size() + 1) {
  for (Slot& slot : slots_) slot.alarm.candidates.resize(1);
  changes_.reserve(slots_.size());
}

absl::Span<const AlarmChange> MisfireAlarms::Take(int64_t frame, double time,
                                                  absl::Span<const Judgement> judgements,
                                                  const std::optional<Candidate>& flaw) {
  changes_.clear();
  for (const int cylinder : plant_.engine->firing_order) {
    if (!judgements[cylinder].judged()) continue;
    rates_[cylinder].Add(judgements[cylinder].misfire, frame, time);
    WatchCylinder(cylinder, judgements[cylinder].misfire, frame);
  }
  if (flaw) WatchChannels(*flaw, frame, time);
  for (Slot& slot : slots_) {
    const auto is_its = [&](const AlarmChange& change) { return change.alarm == &slot.alarm; };
    if (std::none_of(changes_.begin(), changes_.end(), is_its)) continue;
    slot.alarm.candidates[0].frame_time =
        (time - slot.onset.time) /
        static_cast<double>(std::max<int64_t>(frame - slot.onset.frame, 1));
  }
  return changes_;
}

void MisfireAlarms::WatchCylinder(int cylinder, bool misfire, int64_t frame) {
  const MisfireRate& rate = rates_[cylinder];
  Slot& slot = slots_[cylinder];
  if (slot.open && rate.misfires() <= most_misfires_ / kClearingDivisor) return Clear(slot);
  if (!misfire || rate.misfires() <= most_misfires_) return;
  if (!slot.open) slot.onset = rate.Onset(kHealthyShare);
  const auto [share, deviation] = rate.ShareSince(slot.onset.combustion);
  const Candidate fault{.kind = FaultKind::kMisfire,
                        .fault = cylinder,
                        .onset = slot.onset.frame,
                        .size = share,
                        .size_sd = deviation};
  if (!slot.open) return Raise(slot, fault, frame);
  Candidate& said = slot.alarm.candidates[0];
  if (std::max(share / said.size, said.size / share) < kNewsFactor ||
      std::abs(share - said.size) < kNewsDeviations * deviation)
    return;
  said = fault;
  changes_.push_back({AlarmChange::kUpdated, &slot.alarm});
}

void MisfireAlarms::WatchChannels(Candidate flaw, int64_t frame, double time) {
  Slot& slot = slots_.back();
  if ((flaw.channel >= 0) == slot.open) {
    streak_ = 0;
    return;
  }
  if (streak_++ == 0 && !slot.open) slot.onset = {0, frame, time};
  if (streak_ < kMissingCycles) return;
  streak_ = 0;
  if (slot.open) return Clear(slot);
  flaw.onset = slot.onset.frame;
  Raise(slot, flaw, frame);
}

void MisfireAlarms::Raise(Slot& slot, const Candidate& fault, int64_t frame) {
  slot.open = true;
  slot.alarm.id = next_id_++;
  slot.alarm.raised_frame = frame;
  slot.alarm.detectors = 1;
  slot.alarm.candidates[0] = fault;
  changes_.push_back({AlarmChange::kRaised, &slot.alarm});
}

void MisfireAlarms::Clear(Slot& slot) {
  slot.open = false;
  changes_.push_back({AlarmChange::kCleared, &slot.alarm});
}

std::vector<Alarm> MisfireAlarms::open_alarms() const {
  return OpenAlarmsIn(slots_, [](const Slot& slot) { return slot.open ? &slot.alarm : nullptr; });
}

const Alarm* MisfireAlarms::newest_alarm() const {
  return NewestAlarmIn(slots_, [](const Slot& slot) { return slot.open ? &slot.alarm : nullptr; });
}

void MisfireAlarms::Transfer(Archive& archive) {
  archive.Transfer(next_id_);
  archive.Transfer(streak_, 0, kMissingCycles - 1);
  for (MisfireRate& rate : rates_) rate.Transfer(archive);
  for (Slot& slot : slots_) {
    archive.Transfer(slot.open);
    archive.Transfer(slot.onset.combustion);
    archive.Transfer(slot.onset.frame);
    archive.Transfer(slot.onset.time);
    archive.Require(slot.onset.frame >= 0);
    if (slot.open) faultline::Transfer(archive, slot.alarm, plant_);
  }
}

}  // namespace faultline
