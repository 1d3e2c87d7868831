// Decides where in a log its times and its channels are.
#pragma once

#include <string>
#include <vector>

#include "client/files/sample_frames.h"

namespace faultline {

struct WantedChannel {
  std::string column;      // Or tag.
  std::string role, name;  // "output", and its name in the plant.
  std::vector<double> sentinels;
  bool holds = true;  // In a log of samples, a value may stand in for later ones.
};

// Fills in the `log`, of which only the table, options and sample time are set. Its channels are
// the `wanted` ones, or with none, all that it has. Returns nothing if it has a row for each frame.
absl::StatusOr<std::optional<SampleLayout>> FindChannels(LogTable& log,
                                                         const std::vector<WantedChannel>& wanted);

}  // namespace faultline
