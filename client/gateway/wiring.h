// What a gateway knows of its plant: the sample time, and where each channel's values are found.
#pragma once

#include <string>
#include <vector>

namespace faultline {
namespace v1 {
class Plant;
}  // namespace v1

struct WiredChannel {
  std::string name;
  std::vector<std::string> keys;  // The ends of the paths that it is published under.
  int hold = 1;                   // Frames from one sample to the next. 0: only changes are sent.
  std::vector<double> missing;    // Sentinels.
};

struct Wiring {
  double sample_time = 0;
  int inputs = 0;
  std::vector<WiredChannel> channels;  // The inputs, and then the outputs.
};

Wiring WiringOf(const v1::Plant& plant, double sample_time);

// For each channel of `to`, the index of the one with its name in `from`, or -1.
std::vector<int> MatchChannels(const Wiring& from, const Wiring& to);

// The items in the order of such a match, with `absent` for a new channel.
template <typename Item>
std::vector<Item> Rearranged(const std::vector<Item>& items, const std::vector<int>& match,
                             const Item& absent) {
  std::vector<Item> rearranged;
  rearranged.reserve(match.size());
  for (const int index : match) rearranged.push_back(index < 0 ? absent : items[index]);
  return rearranged;
}

}  // namespace faultline
