#include "core/diagnose/announcement.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

constexpr int kLongestPause = 64;

bool IsAlike(const Candidate& now, const Candidate& said) {
  const double moved = std::abs(now.size - said.size);
  return now.Is(said) && now.onset == said.onset && now.first == said.first &&
         now.last == said.last && !(moved > now.size_sd && moved > std::abs(now.size) / 10);
}

// Whether `a` has a candidate of some weight that `b` does not list.
bool HasMore(const Alarm& a, const Alarm& b) {
  return std::any_of(a.candidates.begin(), a.candidates.end(), [&](const Candidate& candidate) {
    return candidate.probability * 25 > a.candidates[0].probability &&
           std::none_of(b.candidates.begin(), b.candidates.end(),
                        [&](const Candidate& other) { return other.Is(candidate); });
  });
}

}  // namespace

void Announcement::Raise(const Alarm& alarm) {
  said_ = alarm;
  said_at_ = alarm.raised_frame;
  pause_ = 1;
}

bool Announcement::Differs(const Alarm& alarm) const {
  return alarm.detectors != said_.detectors || !IsAlike(alarm.candidates[0], said_.candidates[0]) ||
         HasMore(alarm, said_) || HasMore(said_, alarm) ||
         alarm.companions.size() != said_.companions.size() ||
         !std::all_of(alarm.companions.begin(), alarm.companions.end(), [&](const Candidate& now) {
           return !now.GoesWith(0) || now.elsewhere ||
                  std::any_of(said_.companions.begin(), said_.companions.end(),
                              [&](const Candidate& said) {
                                return said.GoesWith(0) && IsAlike(now, said);
                              });
         });
}

bool Announcement::Update(const Alarm& alarm, int64_t frame) {
  const bool renamed = !alarm.candidates[0].Is(said_.candidates[0]);
  if (frame - said_at_ < (renamed ? pause_ / 4 : pause_) || !(renamed || Differs(alarm)))
    return false;
  said_ = alarm;
  said_at_ = frame;
  pause_ = std::min(2 * pause_, kLongestPause);
  return true;
}

void Announcement::Transfer(Archive& archive) {
  faultline::Transfer(archive, said_, plant_);
  archive.Transfer(said_at_);
  archive.Transfer(pause_, 1, kLongestPause);
}

}  // namespace faultline
