// Decides when an open alarm has changed enough to tell the operator.
#pragma once

#include "core/diagnose/alarm.h"

namespace faultline {

// What was last said of an alarm. It is said anew when the fault, the onset, the candidates, the
// companions or the detectors have changed, or the size has moved by more than its doubt and a
// tenth. The pause after each update doubles, up to 64 frames, so that evidence which wavers cannot
// flood the history; a new likeliest fault waits a quarter as long.
class Announcement {
 public:
  // `plant` must outlive this.
  explicit Announcement(const Plant& plant) : plant_(plant) { Reserve(said_, plant); }

  const Alarm& said() const { return said_; }

  void Raise(const Alarm& alarm);
  // Returns whether `alarm` is now what was last said.
  bool Update(const Alarm& alarm, int64_t frame);

  void Transfer(Archive& archive);

 private:
  bool Differs(const Alarm& alarm) const;

  const Plant& plant_;
  Alarm said_;
  int64_t said_at_ = 0;
  int pause_ = 1;
};

}  // namespace faultline
