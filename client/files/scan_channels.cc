#include "client/files/scan_channels.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace faultline {
namespace {

// Well beyond what a server takes. It is for the server to say what is wrong with such a plant.
constexpr int64_t kMostFrameChannels = 50'000;

std::string NumberedColumn(std::string column, int64_t number) {
  const size_t last = column.rfind('#');
  if (last == std::string::npos) return absl::StrCat(column, "_", number);
  const size_t first = column.find_last_not_of('#', last) + 1, length = last + 1 - first;
  std::string digits = absl::StrCat(number);
  digits.insert(0, length - std::min(length, digits.size()), '0');
  return column.replace(first, length, digits);
}

}  // namespace

v1::Plant WithFrameChannels(v1::Plant plant) {
  const v1::Sheet& sheet = plant.sheet();
  const int64_t width = sheet.width(),
                first = sheet.has_first_position() ? sheet.first_position() : 1;
  if (width < 1 || width * (plant.inputs_size() + plant.outputs_size()) > kMostFrameChannels)
    return plant;
  for (auto* channels : {plant.mutable_inputs(), plant.mutable_outputs()}) {
    google::protobuf::RepeatedPtrField<v1::Channel> listed;
    listed.Swap(channels);
    for (const v1::Channel& channel : listed) {
      const int64_t count = channel.has_zones() ? std::min<int64_t>(channel.zones(), width) : width;
      for (int64_t i = 0; i < count; ++i) {
        v1::Channel& copy = *channels->Add() = channel;
        if (count == 1 && channels == &plant.inputs()) continue;
        copy.set_name(absl::StrCat(channel.name(), "_", first + i));
        if (!channel.column().empty()) copy.set_column(NumberedColumn(channel.column(), first + i));
      }
    }
  }
  return plant;
}

}  // namespace faultline
