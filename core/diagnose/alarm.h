// Alarms, and the changes to them that a Diagnoser reports.
#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

#include "core/detect/detector.h"

namespace faultline {

inline constexpr int kMaxDetectors = 8;

// One incident, whichever detectors saw it.
struct Alarm {
  int64_t id = 0;
  int64_t raised_frame = 0;
  // Those that have seen it, by their place in the design's list.
  std::bitset<kMaxDetectors> detectors;
  std::vector<Candidate> candidates;  // The likeliest first. Never empty.
};

struct AlarmChange {
  enum Kind { kRaised, kUpdated, kCleared };
  Kind kind;
  const Alarm* alarm;
};

}  // namespace faultline
