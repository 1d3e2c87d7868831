// Turns messages into frames. It reads no clock, and can be saved and restored between messages.
#pragma once

#include <deque>
#include <memory>
#include <string>
#include <unordered_set>

#include "absl/status/statusor.h"
#include "client/gateway/payload_reader.h"
#include "client/gateway/timekeeper.h"

namespace faultline {

class Assembly {
 public:
  struct State {
    Wiring wiring;
    LiveGrid::State grid;
    Timekeeper::State clock;
  };

  // The state may be that of another revision of the plant, or empty.
  Assembly(const Wiring& wiring, State state, SampleOptions options, Tally& tally);
  Assembly(const Assembly&) = delete;

  // After each connection to the broker: what is open gets its full time again.
  void Resume(double now, bool has_backlog);
  void Add(const BrokerMessage& message);
  // The frames that have closed since the last call.
  std::vector<GatheredFrame> Take(double now);

  const State& state() const { return state_; }

 private:
  bool IsRepeat(const BrokerMessage& message);

  const SampleOptions options_;
  Tally& tally_;
  State state_;
  PayloadReader reader_;
  LiveGrid grid_;
  Timekeeper timekeeper_;
  std::vector<GatheredFrame> frames_;
  std::deque<uint64_t> recent_;  // Fingerprints of messages with a time.
  std::unordered_set<uint64_t> recent_set_;
};

// Of its topic and payload. It is the same in every build.
uint64_t MessageFingerprint(const BrokerMessage& message);

}  // namespace faultline
