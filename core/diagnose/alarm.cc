#include "core/diagnose/alarm.h"

namespace faultline {

void Reserve(Alarm& alarm, const Plant& plant) {
  alarm.candidates.reserve(MostCandidates(plant));
  alarm.companions.reserve(MostCompanions(plant));
}

void Transfer(Archive& archive, DetectorSet& detectors) {
  int bits = static_cast<int>(detectors.to_ulong());
  archive.Transfer(bits, 0, (1 << kMaxDetectors) - 1);
  detectors = bits;
}

void Transfer(Archive& archive, Alarm& alarm, const Plant& plant) {
  archive.Transfer(alarm.id);
  archive.Transfer(alarm.raised_frame);
  Transfer(archive, alarm.detectors);
  Transfer(archive, alarm.candidates, plant);
  archive.Require(!alarm.candidates.empty());
  Transfer(archive, alarm.companions, plant);
}

}  // namespace faultline
