#include "core/diagnose/announcement.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

constexpr int kLongestPause = 64;

// Whether `a` has a candidate of some weight that `b` does not list.
bool HasMore(const Alarm& a, const Alarm& b) {
  return std::any_of(a.candidates.begin(), a.candidates.end(), [&](const Candidate& candidate) {
    return candidate.probability * 25 > a.candidates[0].probability &&
           std::none_of(b.candidates.begin(), b.candidates.end(),
                        [&](const Candidate& other) { return other.fault == candidate.fault; });
  });
}

}  // namespace

void Announcement::Raise(const Alarm& alarm) {
  said_ = alarm;
  said_at_ = alarm.raised_frame;
  pause_ = 1;
}

bool Announcement::Differs(const Alarm& alarm) const {
  const Candidate& now = alarm.candidates[0];
  const Candidate& said = said_.candidates[0];
  const double moved = std::abs(now.size - said.size);
  return alarm.detectors != said_.detectors || now.onset != said.onset ||
         (moved > now.size_sd && moved > std::abs(now.size) / 10) || HasMore(alarm, said_) ||
         HasMore(said_, alarm);
}

bool Announcement::Update(const Alarm& alarm, int64_t frame) {
  const bool renamed = alarm.candidates[0].fault != said_.candidates[0].fault;
  if (frame - said_at_ < (renamed ? pause_ / 4 : pause_) || !(renamed || Differs(alarm)))
    return false;
  said_ = alarm;
  said_at_ = frame;
  pause_ = std::min(2 * pause_, kLongestPause);
  return true;
}

void Announcement::Transfer(Archive& archive) {
  faultline::Transfer(archive, said_, faults_);
  archive.Transfer(said_at_);
  archive.Transfer(pause_, 1, kLongestPause);
}

void Transfer(Archive& archive, Alarm& alarm, int faults) {
  archive.Transfer(alarm.id);
  archive.Transfer(alarm.raised_frame);
  int detectors = static_cast<int>(alarm.detectors.to_ulong());
  archive.Transfer(detectors, 0, (1 << kMaxDetectors) - 1);
  alarm.detectors = detectors;
  Transfer(archive, alarm.candidates, faults);
  archive.Require(!alarm.candidates.empty());
}

}  // namespace faultline
