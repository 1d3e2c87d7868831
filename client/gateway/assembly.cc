#include "client/gateway/assembly.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "client/files/text.h"

namespace faultline {
namespace {

constexpr size_t kRememberedMessages = 10'000;

Assembly::State Rewired(Assembly::State state, const Wiring& wiring, const SampleOptions& options,
                        Tally& tally) {
  LiveGrid::State& grid = state.grid;
  if (state.wiring.sample_time != wiring.sample_time) {
    tally.Add(Tallied::kDropped, "the plant's sample time has changed under frames that were open",
              std::ssize(grid.open));
    grid.open.clear();
    grid.latest_time = NAN;
    state.clock.doubts.clear();
  }
  const std::vector<int> match = MatchChannels(state.wiring, wiring);
  grid.tracks = Rearranged(grid.tracks, match, {});
  for (auto& [sequence, frame] : grid.open) {
    frame.values = Rearranged<double>(frame.values, match, NAN);
    frame.filled = Rearranged(frame.filled, match, 0);
  }
  const std::vector<int> moved = MatchChannels(wiring, state.wiring);
  for (Timekeeper::Doubt& doubt : state.clock.doubts) {
    for (auto& [channel, value] : doubt.reading.values) channel = moved[channel];
    std::erase_if(doubt.reading.values, [](const auto& value) { return value.first < 0; });
  }
  std::erase_if(state.clock.doubts, [](const auto& doubt) { return doubt.reading.values.empty(); });

  state.wiring = wiring;
  for (size_t i = 0; i < wiring.channels.size(); ++i) {
    WiredChannel& channel = state.wiring.channels[i];
    for (const std::string& name : options.on_change) {
      if (name != "all" && Fold(name) != Fold(channel.name)) continue;
      channel.hold = 0;
      grid.tracks[i].offset = grid.tracks[i].lag = NAN;
    }
  }
  return state;
}

}  // namespace

// FNV-1a.
uint64_t MessageFingerprint(const BrokerMessage& message) {
  uint64_t hash = 0xCBF29CE484222325;
  for (const std::string* part : {&message.topic, &message.payload}) {
    for (size_t i = 0; i <= part->size(); ++i)
      hash = (hash ^ static_cast<unsigned char>(part->c_str()[i])) * 0x100000001B3;
  }
  return hash;
}

Assembly::Assembly(const Wiring& wiring, State state, SampleOptions options, Tally& tally)
    : options_(std::move(options)),
      tally_(tally),
      state_(Rewired(std::move(state), wiring, options_, tally)),
      reader_(state_.wiring, options_, tally),
      grid_(state_.wiring, options_.wait, state_.grid, tally),
      timekeeper_(state_.wiring, options_, state_.clock, grid_, tally) {}

void Assembly::Resume(double now, bool has_backlog) {
  for (auto& [sequence, frame] : state_.grid.open) frame.opened = now;
  if (has_backlog) timekeeper_.ExpectBacklog(now);
}

bool Assembly::IsRepeat(const BrokerMessage& message) {
  const uint64_t fingerprint = MessageFingerprint(message);
  if (!recent_set_.insert(fingerprint).second) return true;
  recent_.push_back(fingerprint);
  if (recent_.size() > kRememberedMessages) {
    recent_set_.erase(recent_.front());
    recent_.pop_front();
  }
  return false;
}

void Assembly::Add(const BrokerMessage& message) {
  std::vector<TimedReading> readings = reader_.Read(message);
  if (readings.empty()) return;
  if (message.retained) {
    for (const TimedReading& reading : readings) grid_.Seed(reading);
    return tally_.Add(Tallied::kRetained,
                      absl::StrCat("the broker's old message on ", Quoted(message.topic),
                                   " is no sample. It only starts channels of --on-change"));
  }
  if (!std::isnan(readings[0].time) && IsRepeat(message)) {
    return tally_.Add(Tallied::kRepeated,
                      absl::StrCat("the message on ", Quoted(message.topic), " of ",
                                   ShownSampleTime(readings[0].time), " has come before"));
  }
  for (TimedReading& reading : readings) {
    timekeeper_.Add(std::move(reading), message.packet != 0);
    // No frame is overdue while there may be more to read.
    for (GatheredFrame& frame : grid_.Close(-HUGE_VAL)) frames_.push_back(std::move(frame));
  }
}

std::vector<GatheredFrame> Assembly::Take(double now) {
  timekeeper_.Tick(now);
  for (GatheredFrame& frame : grid_.Close(now)) frames_.push_back(std::move(frame));
  return std::exchange(frames_, {});
}

}  // namespace faultline
