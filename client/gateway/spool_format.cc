#include "client/gateway/spool_format.h"

#include "nlohmann/json.hpp"
#include "status/propagate.h"

namespace faultline {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WiredChannel, name, keys, hold, missing)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Wiring, sample_time, inputs, channels)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TimedReading, time, arrival, values)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LiveGrid::Track, offset, lag, filled, held, held_frame)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LiveGrid::OpenFrame, time, opened, values, filled)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LiveGrid::State, latest_time, latest, next, open, tracks)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Timekeeper::Doubt, reading, refuted)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Timekeeper::State, skew, doubts)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Assembly::State, wiring, grid, clock)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PublishedMark, history, cursor, recorded, skipping)

namespace {

std::string AsCbor(const nlohmann::json& json) {
  std::string bytes;
  nlohmann::json::to_cbor(json, bytes);
  return bytes;
}

absl::Status DamagedUnless(bool sound) {
  return sound ? absl::OkStatus() : absl::DataLossError("a record is damaged");
}

template <typename Record>
absl::Status ReadCbor(const std::string& bytes, Record& record) try {
  nlohmann::json::from_cbor(bytes).get_to(record);
  return absl::OkStatus();
} catch (const nlohmann::json::exception&) {
  return DamagedUnless(false);
}

}  // namespace

std::string ToSpooled(const Wiring& wiring) { return AsCbor(wiring); }

std::string ToSpooled(const Assembly::State& state) { return AsCbor(state); }

std::string ToSpooled(const PublishedMark& mark) { return AsCbor(mark); }

absl::Status FromSpooled(const std::string& bytes, Wiring& wiring) {
  RETURN_IF_ERROR(ReadCbor(bytes, wiring));
  bool sound =
      wiring.sample_time > 0 && wiring.inputs >= 0 && wiring.inputs <= std::ssize(wiring.channels);
  for (const WiredChannel& channel : wiring.channels) sound = sound && !channel.keys.empty();
  return DamagedUnless(sound);
}

absl::Status FromSpooled(const std::string& bytes, Assembly::State& state) {
  RETURN_IF_ERROR(ReadCbor(bytes, state));
  const size_t channels = state.wiring.channels.size();
  bool sound = state.grid.tracks.size() == channels;
  for (const auto& [sequence, frame] : state.grid.open)
    sound = sound && frame.values.size() == channels && frame.filled.size() == channels;
  for (const Timekeeper::Doubt& doubt : state.clock.doubts) {
    for (const auto& [channel, value] : doubt.reading.values)
      sound = sound && static_cast<size_t>(channel) < channels;
  }
  return DamagedUnless(sound);
}

absl::Status FromSpooled(const std::string& bytes, PublishedMark& mark) {
  return ReadCbor(bytes, mark);
}

}  // namespace faultline
