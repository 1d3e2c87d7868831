// Finds a plant's values in a message.
//
// Each value has a path: the topic's levels, and then the keys that lead to it in the JSON. It
// belongs to the channel whose key is the longest end of that path. So "site/boiler/level" with 4.2
// and "site/boiler" with {"level": 4.2} are the same.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "client/gateway/options.h"
#include "client/gateway/reading.h"
#include "client/gateway/tally.h"
#include "client/gateway/wiring.h"

namespace faultline {

class PayloadReader {
 public:
  PayloadReader(const Wiring& wiring, const SampleOptions& options, Tally& tally);

  // In the order of the message. What cannot be read is tallied.
  std::vector<TimedReading> Read(const BrokerMessage& message);

 private:
  class Walk;

  // Empty if the path leads to no channel.
  const std::vector<int>& ChannelsAt(const std::string& path);

  const Wiring& wiring_;
  const SampleOptions& options_;
  Tally& tally_;
  std::unordered_map<std::string, std::vector<int>> by_key_, by_path_;
  std::vector<std::string> sources_;  // The path of each channel's last value.
};

}  // namespace faultline
