// Alarms, and the changes to them that a Diagnoser reports.
#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

#include "core/detect/finding.h"

namespace faultline {

// By their place in the design's list.
using DetectorSet = std::bitset<kMaxDetectors>;

// One incident, whichever detectors saw it.
struct Alarm {
  int64_t id = 0;
  int64_t raised_frame = 0;
  DetectorSet detectors;              // Those that have seen it.
  std::vector<Candidate> candidates;  // The likeliest first. Never empty.
  // Further faults that came with the candidates, in their order. If the likeliest is unknown:
  // further channels that it shows in, in falling order.
  std::vector<Candidate> companions;
};

// Makes room for the longest lists that the plant can give.
void Reserve(Alarm& alarm, const Plant& plant);

void Transfer(Archive& archive, DetectorSet& detectors);
void Transfer(Archive& archive, Alarm& alarm, const Plant& plant);

struct AlarmChange {
  enum Kind { kRaised, kUpdated, kCleared };
  Kind kind;
  const Alarm* alarm;
};

}  // namespace faultline
