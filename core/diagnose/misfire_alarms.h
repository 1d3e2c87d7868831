// An engine's alarms: one for each cylinder whose misfires pass the limit, and one for a channel
// that is missing, or does not fit the wheel, while the engine turns.
#pragma once

#include <vector>

#include "core/detect/misfire.h"
#include "core/detect/misfire_rate.h"
#include "core/diagnose/alarm.h"

namespace faultline {

class MisfireAlarms {
 public:
  // The plant must outlive this.
  MisfireAlarms(const Plant& plant, const MisfireDesign& design, int64_t first_id);

  // `time` is the frame's on the engine's own clock. `flaw` has the kind and the channel of the
  // first bad value, or no channel. It is unset if the engine has stopped. The changes are valid
  // until the next call.
  absl::Span<const AlarmChange> Take(int64_t frame, double time,
                                     absl::Span<const Judgement> judgements,
                                     const std::optional<Candidate>& flaw);

  double share(int cylinder) const { return rates_[cylinder].share(); }
  std::vector<Alarm> open_alarms() const;
  const Alarm* newest_alarm() const;
  size_t size() const { return slots_.size(); }

  void Transfer(Archive& archive);

 private:
  struct Slot {
    bool open = false;
    Alarm alarm;
    MisfireRate::Misfire onset;
  };

  void WatchCylinder(int cylinder, bool misfire, int64_t frame);
  void WatchChannels(Candidate flaw, int64_t frame, double time);
  void Raise(Slot& slot, const Candidate& fault, int64_t frame);
  void Clear(Slot& slot);

  const Plant& plant_;
  const int most_misfires_;
  int64_t next_id_;
  std::vector<MisfireRate> rates_;
  std::vector<Slot> slots_;  // The cylinders', then the channels'.
  int streak_ = 0;           // Of cycles that go against the state of the channels' alarm.
  std::vector<AlarmChange> changes_;
};

}  // namespace faultline
