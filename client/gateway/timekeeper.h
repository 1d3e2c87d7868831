// Decides which times to believe, and gives one to a reading that has none.
//
// A time that is far from the grid's may be wild, or the first after a gap or after a clock was
// set. Its reading is held in doubt until those that follow show which.
#pragma once

#include <vector>

#include "client/gateway/live_grid.h"
#include "client/gateway/options.h"

namespace faultline {

class Timekeeper {
 public:
  struct Doubt {
    TimedReading reading;
    bool refuted = false;  // An ordinary reading has come since.
  };
  struct State {
    double skew = 0;  // The samples' clock less the gateway's.
    std::vector<Doubt> doubts;
  };

  Timekeeper(const Wiring& wiring, const SampleOptions& options, State& state, LiveGrid& grid,
             Tally& tally)
      : wiring_(wiring),
        period_(wiring.sample_time),
        options_(options),
        state_(state),
        grid_(grid),
        tally_(tally) {}

  // The broker is about to send what it has queued, whose arrival says nothing of its time.
  void ExpectBacklog(double now);
  // `queueable`: it is of a kind that a broker keeps for a client that is away.
  void Add(TimedReading reading, bool queueable);
  // Believes a first reading that nothing has followed.
  void Tick(double now);

 private:
  bool IsBacklog(const TimedReading& reading);
  bool Fits(const TimedReading& reading) const;
  void Offer(TimedReading reading, bool by_arrival);
  void Admit(const TimedReading& reading, bool by_arrival = false);
  void Dismiss(const TimedReading& reading);
  void Settle(double now);
  std::vector<const TimedReading*> Unrefuted(bool ahead) const;
  bool SpansThreeFrames(const std::vector<const TimedReading*>& by_time) const;
  const TimedReading* FindStart(double now) const;
  const TimedReading* FindSetBack() const;

  const Wiring& wiring_;
  const double period_;
  const SampleOptions& options_;
  State& state_;
  LiveGrid& grid_;
  Tally& tally_;
  double backlog_at_ = NAN;       // When the backlog's last reading came; NaN after its end.
  std::vector<double> arrivals_;  // Each channel's last, within the backlog.
};

}  // namespace faultline
