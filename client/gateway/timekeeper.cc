#include "client/gateway/timekeeper.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "client/files/date_time.h"

namespace faultline {
namespace {

// In frames: how far from the grid a time is believed at once, and how far it may be early.
constexpr double kBelieved = 3, kFarthestEarly = 16;
constexpr size_t kMostDoubts = 1000;
// In seconds: a backlog has no such pause, and a channel's live samples are at least so far apart.
constexpr double kBacklogPause = 0.5, kShortestLiveStep = 0.02;

}  // namespace

void Timekeeper::ExpectBacklog(double now) {
  backlog_at_ = now;
  arrivals_.assign(wiring_.channels.size(), NAN);
}

bool Timekeeper::IsBacklog(const TimedReading& reading) {
  if (std::isnan(backlog_at_)) return false;
  const int lead = grid_.Lead(reading), hold = wiring_.channels[lead].hold;
  const double step = reading.arrival - std::exchange(arrivals_[lead], reading.arrival);
  const bool live = reading.arrival - backlog_at_ > kBacklogPause ||
                    (hold > 0 && step > std::max(0.75 * hold * period_, kShortestLiveStep));
  backlog_at_ = live ? NAN : reading.arrival;
  return !live;
}

void Timekeeper::Add(TimedReading reading, bool queueable) {
  if (!std::isnan(reading.time)) return Offer(std::move(reading), false);
  reading.time = reading.arrival + state_.skew;
  if (!grid_.laid()) grid_.Lay(reading);
  if (options_.timing == SampleTiming::kCount) {
    reading.time = grid_.CountedTime(reading);
    grid_.Add(reading);
  } else if (queueable && IsBacklog(reading)) {
    reading.time = std::min(reading.time, grid_.CountedTime(reading));
    grid_.Add(reading);
  } else {
    Offer(std::move(reading), true);
  }
}

bool Timekeeper::Fits(const TimedReading& reading) const {
  if (!grid_.laid() || grid_.Behind(reading) > kBelieved) return false;
  // After a silence, a time is borne out by the gateway's own clock.
  return grid_.Ahead(reading) <= kBelieved ||
         std::abs(reading.time - reading.arrival - state_.skew) <= period_;
}

void Timekeeper::Offer(TimedReading reading, bool by_arrival) {
  const double now = reading.arrival;
  if (!grid_.laid() && std::abs(reading.time - now) <= options_.wait) grid_.Lay(reading);
  std::vector<Doubt>& doubts = state_.doubts;
  if (Fits(reading)) {
    if (grid_.Behind(reading) <= 0) {
      for (Doubt& doubt : doubts) doubt.refuted = true;
    }
    Admit(reading, by_arrival);
  } else {
    // The first stays, to show for how long there has been doubt.
    if (doubts.size() >= kMostDoubts) {
      Dismiss(doubts[1].reading);
      doubts.erase(doubts.begin() + 1);
    }
    doubts.push_back({std::move(reading)});
  }
  Settle(now);
}

void Timekeeper::Admit(const TimedReading& reading, bool by_arrival) {
  if (!by_arrival && grid_.Ahead(reading) >= 0) state_.skew = reading.time - reading.arrival;
  grid_.Add(reading, by_arrival);
}

void Timekeeper::Dismiss(const TimedReading& reading) {
  const double behind = grid_.laid() ? grid_.Behind(reading) : 0;
  if (behind > 0 && behind * period_ < kSecondsPerDay) {
    grid_.Add(reading);  // Which counts it as late.
    return;
  }
  tally_.Add(Tallied::kWild,
             absl::StrCat("the time ", ShownSampleTime(reading.time),
                          " is far from those around it, so its sample is left out"));
}

void Timekeeper::Tick(double now) { Settle(now); }

void Timekeeper::Settle(double now) {
  std::vector<Doubt>& doubts = state_.doubts;
  const double patience = period_ + options_.wait;
  while (!doubts.empty()) {
    const size_t before = doubts.size();
    std::erase_if(doubts, [&](const Doubt& doubt) {
      const TimedReading& reading = doubt.reading;
      if (!grid_.laid()) return false;
      if (Fits(reading)) {
        Admit(reading);
        return true;
      }
      const double ahead = grid_.Ahead(reading), age = now - reading.arrival;
      const bool over = doubt.refuted ? ahead < 0 || ahead > kFarthestEarly || age > patience
                                      : ahead < 0 && age > 4 * patience + 1;
      if (over) Dismiss(reading);
      return over;
    });
    if (doubts.size() < before) continue;

    if (const TimedReading* start = grid_.laid() ? FindSetBack() : FindStart(now)) {
      if (grid_.laid()) {
        tally_.Add(Tallied::kClockJumps,
                   absl::StrCat("the samples' clock has been set back to ",
                                ShownSampleTime(start->time), ", and the frames go on from there"));
      }
      grid_.Lay(*start);
      state_.skew = start->time - start->arrival;
      continue;
    }
    const std::vector<const TimedReading*> ahead = Unrefuted(true);
    if (!grid_.laid() || !SpansThreeFrames(ahead)) return;
    Admit(*ahead[0]);
    doubts.erase(std::find_if(doubts.begin(), doubts.end(),
                              [&](const Doubt& doubt) { return &doubt.reading == ahead[0]; }));
  }
}

// By time.
std::vector<const TimedReading*> Timekeeper::Unrefuted(bool ahead) const {
  std::vector<const TimedReading*> readings;
  for (const Doubt& doubt : state_.doubts) {
    if (!doubt.refuted && (!grid_.laid() || (grid_.Ahead(doubt.reading) > 0) == ahead))
      readings.push_back(&doubt.reading);
  }
  std::stable_sort(readings.begin(), readings.end(),
                   [](const TimedReading* a, const TimedReading* b) { return a->time < b->time; });
  return readings;
}

bool Timekeeper::SpansThreeFrames(const std::vector<const TimedReading*>& by_time) const {
  int frames = 0;
  double last = -HUGE_VAL;
  for (const TimedReading* reading : by_time) {
    if (reading->time - last <= period_ / 2) continue;
    last = reading->time;
    ++frames;
  }
  return frames >= 3;
}

// The earliest that is near the median, since the very first may be wild.
const TimedReading* Timekeeper::FindStart(double now) const {
  const std::vector<const TimedReading*> readings = Unrefuted(true);
  if (readings.empty() || (!SpansThreeFrames(readings) &&
                           now < state_.doubts[0].reading.arrival + period_ + options_.wait))
    return nullptr;
  const double median = readings[(readings.size() - 1) / 2]->time;
  return *std::find_if(readings.begin(), readings.end(), [&](const TimedReading* reading) {
    return median - reading->time <= kMostDoubts * period_;
  });
}

// Old samples that are sent again come in a rush. Those of a clock that was set back keep its pace.
const TimedReading* Timekeeper::FindSetBack() const {
  const std::vector<const TimedReading*> readings = Unrefuted(false);
  if (!SpansThreeFrames(readings)) return nullptr;
  const double elapsed = readings.back()->arrival - readings[0]->arrival;
  const double span = readings.back()->time - readings[0]->time;
  return elapsed >= options_.wait && span <= 2 * elapsed ? readings[0] : nullptr;
}

}  // namespace faultline
