#include "client/gateway/wiring.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"
#include "client/files/scan_channels.h"

namespace faultline {
namespace {

const std::string& ColumnOrName(const v1::Channel& channel) {
  return channel.column().empty() ? channel.name() : channel.column();
}

using PlantChannels = google::protobuf::RepeatedPtrField<v1::Channel>;

// A sheet lists a channel once, and has it `spread` over its positions or zones. Their values may
// also come as an array under the one name.
void WireChannels(const PlantChannels& listed, const PlantChannels& spread, int width,
                  Wiring& wiring) {
  size_t next = wiring.channels.size();
  for (const v1::Channel& channel : spread) {
    wiring.channels.push_back({channel.name(),
                               {ColumnOrName(channel)},
                               std::max(channel.hold(), 1),
                               {channel.missing().begin(), channel.missing().end()}});
  }
  for (const v1::Channel& channel : listed) {
    const int count = channel.has_zones() ? std::min(channel.zones(), width) : width;
    for (int i = 0; i < count && next < wiring.channels.size(); ++i)
      wiring.channels[next++].keys.push_back(absl::StrCat(channel.name(), "/", i));
  }
}

}  // namespace

Wiring WiringOf(const v1::Plant& plant, double sample_time) {
  const v1::Plant spread = WithFrameChannels(plant);
  Wiring wiring{sample_time, spread.inputs_size(), {}};
  WireChannels(plant.inputs(), spread.inputs(), plant.sheet().width(), wiring);
  WireChannels(plant.outputs(), spread.outputs(), plant.sheet().width(), wiring);
  return wiring;
}

std::vector<int> MatchChannels(const Wiring& from, const Wiring& to) {
  std::map<std::string, int> places;
  for (int i = 0; i < std::ssize(from.channels); ++i) places[from.channels[i].name] = i;
  std::vector<int> match;
  for (const WiredChannel& channel : to.channels) {
    const auto found = places.find(channel.name);
    match.push_back(found == places.end() ? -1 : found->second);
  }
  return match;
}

}  // namespace faultline
