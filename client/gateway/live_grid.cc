#include "client/gateway/live_grid.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "client/files/date_time.h"
#include "client/files/text.h"

namespace faultline {
namespace {

// The shares of a sample's lag by which the grid and its channel's offset move.
constexpr double kLiveGridFollow = 0.2, kOffsetFollow = 0.05;
// A channel's first sample may be this early for its frame.
constexpr double kEarliest = 0.25;
// A frame closes once the samples are so many frames and `wait` past it, however fast they come.
constexpr double kOpenFrames = 64, kMostOpenFrames = 1000;
constexpr double kLongestGap = 1e9;
// Where no channel has a sample in each frame, up to this many frames without any are no gap.
constexpr int64_t kLongestLiveLull = 1000;

}  // namespace

std::string ShownSampleTime(double time) {
  return IsDate(time) ? FormatDateTime(time) + " UTC" : absl::StrCat(time, " s");
}

LiveGrid::LiveGrid(const Wiring& wiring, double wait, State& state, Tally& tally)
    : wiring_(wiring), period_(wiring.sample_time), wait_(wait), state_(state), tally_(tally) {
  state_.tracks.resize(wiring.channels.size());
}

int LiveGrid::Lead(const TimedReading& reading) const {
  const auto rank = [&](const std::pair<int, double>& value) {
    const int hold = wiring_.channels[value.first].hold;
    return std::tuple(hold == 0, hold, std::isnan(state_.tracks[value.first].offset));
  };
  return std::min_element(reading.values.begin(), reading.values.end(),
                          [&](const auto& a, const auto& b) { return rank(a) < rank(b); })
      ->first;
}

double LiveGrid::Ahead(const TimedReading& reading) const {
  const double place = (reading.time - state_.latest_time) / period_;
  const double offset = state_.tracks[Lead(reading)].offset;
  return std::floor(std::isnan(offset) ? place + kEarliest : place - offset + 0.5);
}

double LiveGrid::Behind(const TimedReading& reading) const {
  return static_cast<double>(state_.next - state_.latest) - Ahead(reading);
}

double LiveGrid::TimeOf(int64_t frame, int channel) const {
  const double offset = state_.tracks[channel].offset;
  return state_.latest_time +
         period_ * (static_cast<double>(frame - state_.latest) + (std::isnan(offset) ? 0 : offset));
}

double LiveGrid::CountedTime(const TimedReading& reading) const {
  const int lead = Lead(reading), hold = wiring_.channels[lead].hold;
  const int64_t filled = state_.tracks[lead].filled;
  return TimeOf(std::max(state_.next, hold == 0    ? state_.latest
                                      : filled < 0 ? 0
                                                   : filled + hold),
                lead);
}

void LiveGrid::Lay(const TimedReading& reading) {
  while (!state_.open.empty()) CloseFirst();
  state_.latest = state_.next;
  state_.latest_time = reading.time;
  for (Track& track : state_.tracks) track.offset = track.lag = NAN;
}

void LiveGrid::Advance(const TimedReading& reading, int64_t frames) {
  double sum = 0, count = 0;
  for (const Track& track : state_.tracks) {
    if (std::isnan(track.lag)) continue;
    sum += track.lag;
    ++count;
  }
  const double mean = count > 0 ? sum / count : 0;
  for (Track& track : state_.tracks) {
    if (std::isnan(track.lag)) continue;
    track.offset = std::clamp(track.offset + kOffsetFollow * (track.lag - mean), -0.5, 1.0);
    track.lag = NAN;
  }
  state_.latest += frames;
  state_.latest_time += period_ * (static_cast<double>(frames) + kLiveGridFollow * mean);
  // A publisher that starts again keeps its period but not its phase.
  const int lead = Lead(reading);
  const double offset = state_.tracks[lead].offset;
  if (frames > 3 && (wiring_.channels[lead].hold > 0 || static_cast<double>(frames) == kLongestGap))
    state_.latest_time = reading.time - period_ * (std::isnan(offset) ? 0 : offset);
}

LiveGrid::OpenFrame& LiveGrid::Open(int64_t frame, double time, double now) {
  const size_t channels = state_.tracks.size();
  const auto [found, fresh] = state_.open.try_emplace(frame);
  if (fresh)
    found->second = {time, now, std::vector<double>(channels, NAN), std::vector<int>(channels)};
  return found->second;
}

bool LiveGrid::MakeRoom(int64_t frame, int channel, double now) {
  int64_t hole = frame;
  for (; hole >= state_.next; --hole) {
    const auto found = state_.open.find(hole);
    if (found == state_.open.end() || found->second.filled[channel] == 0) break;
  }
  if (hole < state_.next) return false;
  for (; hole < frame; ++hole) {
    OpenFrame& earlier = Open(hole, TimeOf(hole, channel), now);
    earlier.values[channel] = state_.open[hole + 1].values[channel];
    earlier.filled[channel] = 1;
  }
  return true;
}

bool LiveGrid::Add(const TimedReading& reading, bool by_arrival) {
  const auto ahead = static_cast<int64_t>(std::clamp(Ahead(reading), -kLongestGap, kLongestGap));
  const int64_t frame = state_.latest + ahead;
  if (ahead > 0) Advance(reading, ahead);
  const double place =
      (reading.time - state_.latest_time) / period_ - static_cast<double>(frame - state_.latest);
  const double lead_offset = state_.tracks[Lead(reading)].offset;
  OpenFrame* open = frame < state_.next ? nullptr : &Open(frame, reading.time, reading.arrival);
  if (open != nullptr) open->time = std::min(open->time, reading.time);
  const std::string* surplus = nullptr;
  bool late = false, overtaken = false;
  for (const auto& [channel, value] : reading.values) {
    Track& track = state_.tracks[channel];
    const int hold = wiring_.channels[channel].hold;
    if (hold > 0 && frame == state_.latest) {
      if (std::isnan(track.offset)) track.offset = std::isnan(lead_offset) ? place : lead_offset;
      const double lag = std::clamp(place - track.offset, -0.5, 0.5);
      if (std::isnan(track.lag) || std::abs(lag) < std::abs(track.lag)) track.lag = lag;
    }
    const bool taken = open != nullptr ? open->filled[channel] != 0 : track.filled == frame;
    if (hold > 0 && taken &&
        !(open != nullptr && by_arrival && hold == 1 &&
          MakeRoom(frame, channel, reading.arrival))) {
      surplus = &wiring_.channels[channel].name;
    } else if (open != nullptr) {
      open->values[channel] = value;
      open->filled[channel] = 1;
      overtaken = overtaken || frame < track.filled;
      track.filled = std::max(track.filled, frame);
    } else if (hold != 1 && frame >= track.held_frame) {
      // It is still the channel's newest.
      track.held = value;
      track.held_frame = frame;
      track.filled = std::max(track.filled, frame);
    } else {
      late = true;
    }
  }
  if (surplus != nullptr) {
    tally_.Add(Tallied::kSurplus,
               absl::StrCat(Quoted(*surplus), " has a second value for frame ", frame,
                            ", and the first is kept. The plant's sample time is ", period_, " s"));
  }
  if (overtaken) {
    tally_.Add(Tallied::kOutOfOrder, absl::StrCat("a sample of ", ShownSampleTime(reading.time),
                                                  " came after a later one, and is in its place"));
  }
  if (late) {
    tally_.Add(Tallied::kLate, absl::StrCat("a sample of ", ShownSampleTime(reading.time),
                                            " came after its frame had been sent. See --wait"));
  }
  return open != nullptr;
}

void LiveGrid::Seed(const TimedReading& reading) {
  for (const auto& [channel, value] : reading.values) {
    Track& track = state_.tracks[channel];
    if (wiring_.channels[channel].hold == 0 && std::isnan(track.held)) track.held = value;
  }
}

bool LiveGrid::IsWhole(int64_t sequence, const OpenFrame& frame) const {
  if (sequence != state_.next) return false;
  for (size_t i = 0; i < frame.filled.size(); ++i) {
    if (frame.filled[i] != 0) continue;
    const int hold = wiring_.channels[i].hold;
    const int64_t last = state_.tracks[i].held_frame;
    // Nothing says that a change is not on its way, but for the next frame's samples.
    if (hold == 0 ? sequence == state_.latest : last < 0 || sequence - last >= hold) return false;
  }
  return true;
}

std::vector<GatheredFrame> LiveGrid::Close(double now) {
  const double span = std::min(kOpenFrames + wait_ / period_, kMostOpenFrames);
  while (!state_.open.empty()) {
    const auto& [sequence, frame] = *state_.open.begin();
    if (!IsWhole(sequence, frame) && now < frame.opened + period_ + wait_ &&
        static_cast<double>(state_.latest - sequence) <= span)
      break;
    CloseFirst();
  }
  return std::exchange(closed_, {});
}

void LiveGrid::CloseFirst() {
  const auto first = state_.open.extract(state_.open.begin());
  const int64_t gap = first.key() - state_.next;
  if (gap > 0 && gap <= kLongestLiveLull &&
      std::none_of(wiring_.channels.begin(), wiring_.channels.end(),
                   [](const WiredChannel& channel) { return channel.hold == 1; })) {
    OpenFrame lull = first.mapped();
    lull.filled.assign(lull.filled.size(), 0);
    for (int64_t back = gap; back > 0; --back) {
      lull.time = first.mapped().time - period_ * static_cast<double>(back);
      Emit(first.key() - back, lull);
    }
  } else if (gap > 0) {
    tally_.Add(Tallied::kMissingFrames,
               absl::StrCat("nothing came for frames ", state_.next, " to ", first.key() - 1,
                            ", before ", ShownSampleTime(first.mapped().time)),
               gap);
  }
  Emit(first.key(), first.mapped());
}

void LiveGrid::Emit(int64_t sequence, const OpenFrame& frame) {
  GatheredFrame& closed = closed_.emplace_back(GatheredFrame{sequence, frame.time, frame.values});
  int64_t lacking = 0;
  const std::string* example = nullptr;
  for (size_t i = 0; i < frame.filled.size(); ++i) {
    Track& track = state_.tracks[i];
    const int hold = wiring_.channels[i].hold;
    if (frame.filled[i] != 0) {
      track.held = frame.values[i];
      track.held_frame = sequence;
      continue;
    }
    // A slow channel holds its value for up to 1.5 of its own periods.
    const bool holds = hold == 0 || (hold > 1 && 2 * (sequence - track.held_frame) <= 3LL * hold);
    closed.values[i] = holds ? track.held : NAN;
    if (std::isnan(closed.values[i]) && lacking++ == 0) example = &wiring_.channels[i].name;
  }
  if (example != nullptr) {
    tally_.Add(Tallied::kMissingValues,
               absl::StrCat("nothing came for ", Quoted(*example), " in frame ", sequence,
                            ". If only its changes are published, see --on-change"),
               lacking);
  }
  state_.next = sequence + 1;
}

}  // namespace faultline
