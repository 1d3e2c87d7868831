// The gateways and watchers of a fleet, all on one thread. Each plant sends a frame a second, and
// the fleet's frames are spread evenly over that second.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tests/bench/steam_log.h"

namespace faultline {

class FleetLoad {
 public:
  static constexpr int kPlantsPerConnection = 100;
  // Each plant's second sensor has a bias for 20 frames in this many.
  static constexpr int kFramesPerFault = 3000;

  struct Tally {
    int64_t frames = 0, events_watched = 0, traces_watched = 0;
    // Per frame: seconds from when it was due to be sent, to its answer.
    std::vector<double> lags;
  };

  // Opens a run on each plant. Half of the watchers follow all alarms, and the rest each follow one
  // plant's results. Each has its own connection.
  FleetLoad(const std::string& address, const std::vector<std::string>& plants, int watchers,
            const SteamLog& log);
  ~FleetLoad();

  // Goes on for this many seconds. A plant whose answer is late sends all its due frames next.
  Tally Run(int seconds);

 private:
  class Calls;
  std::unique_ptr<Calls> calls_;
};

}  // namespace faultline
