// Gathers readings into frames as they arrive, in any order.
//
// As with a log, each channel keeps its own offset from the grid, and the grid follows the samples'
// clock slowly, so neither jitter nor drift makes a gap. Unlike a log's, this grid cannot read
// ahead or sort, and must be able to stop and go on: all that it knows is in its State.
#pragma once

#include <map>
#include <vector>

#include "client/gateway/reading.h"
#include "client/gateway/tally.h"
#include "client/gateway/wiring.h"

namespace faultline {

class LiveGrid {
 public:
  struct Track {
    double offset = NAN;  // Of the channel's samples from the grid, in frames.
    double lag = NAN;     // From that, of its nearest sample in the latest frame.
    int64_t filled = -1;  // The latest frame for which it had a value.
    double held = NAN;    // Its last value before the open frames.
    int64_t held_frame = -1;
  };
  struct OpenFrame {
    double time = 0, opened = 0;
    std::vector<double> values;
    std::vector<int> filled;
  };
  struct State {
    double latest_time = NAN;  // On the grid. NaN until it has been laid.
    int64_t latest = -1;
    int64_t next = 0;  // The frames before it are closed.
    std::map<int64_t, OpenFrame> open;
    std::vector<Track> tracks;
  };

  // A frame that lacks values stays open for a sample time and `wait` seconds.
  LiveGrid(const Wiring& wiring, double wait, State& state, Tally& tally);

  bool laid() const { return !std::isnan(state_.latest_time); }
  // By how many frames a reading is after the latest, and before the first that is open.
  double Ahead(const TimedReading& reading) const;
  double Behind(const TimedReading& reading) const;
  // The time that a reading has if it is its channel's next.
  double CountedTime(const TimedReading& reading) const;
  // The channel that places a reading.
  int Lead(const TimedReading& reading) const;

  // Lays the grid anew, so that this reading falls into the frame after the latest.
  void Lay(const TimedReading& reading);
  // Returns false if its frame has closed. A reading that is timed `by_arrival` pushes those before
  // it into frames that they have missed.
  bool Add(const TimedReading& reading, bool by_arrival = false);
  // For channels that are sent only when they change, and have no value yet.
  void Seed(const TimedReading& reading);

  // Closes the frames that are whole or overdue, and returns those closed since the last call.
  std::vector<GatheredFrame> Close(double now);

 private:
  double TimeOf(int64_t frame, int channel) const;
  void Advance(const TimedReading& reading, int64_t frames);
  OpenFrame& Open(int64_t frame, double time, double now);
  bool MakeRoom(int64_t frame, int channel, double now);
  bool IsWhole(int64_t sequence, const OpenFrame& frame) const;
  void CloseFirst();
  void Emit(int64_t sequence, const OpenFrame& frame);

  const Wiring& wiring_;
  const double period_, wait_;
  State& state_;
  Tally& tally_;
  std::vector<GatheredFrame> closed_;
};

// "2024-02-01 13:05:07 UTC", or "12.5 s".
std::string ShownSampleTime(double time);

}  // namespace faultline
