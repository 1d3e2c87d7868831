// Runs of one kind of frame, such as those that repeat a value, and what is usual for a channel.
#pragma once

#include <cstdint>

#include "core/detect/archive.h"

namespace faultline {

class Streak {
 public:
  int64_t length() const { return length_; }
  // Of the runs that have ended, empty ones included.
  double usual_length() const { return continued_ / (ended_ + 1); }

  // The chance that the run goes on for one more frame, by Laplace's rule of succession. The past
  // counts for no more than a dozen of its rarer outcome, as real runs have heavier tails than
  // geometric ones. It is 1 until a run has ended.
  double Chance() const;

  void Continue() { ++length_; }
  // Only so much of a run is learnt as is not far from usual, or an outage would pass for a habit.
  void End();

  void Transfer(Archive& archive);

 private:
  int64_t length_ = 0;
  double continued_ = 1, ended_ = 0;  // Fading counts.
};

}  // namespace faultline
