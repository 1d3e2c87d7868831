// Riding out a server that is away for a while.
#pragma once

#include <chrono>
#include <functional>
#include <limits>
#include <optional>

#include "client/library/link.h"

namespace faultline {

struct Patience {
  // How long one outage may last. 0 gives up at once.
  double seconds = std::numeric_limits<double>::infinity();
  // Told of each new cause of an outage, and with OK when it is over.
  std::function<void(const absl::Status&)> notify{};
};

// The pauses between attempts double from 50 ms to 2 s, and are jittered so that many gateways do
// not all come back at once.
class Backoff {
 public:
  Backoff(Link link, Patience patience) : link_(std::move(link)), patience_(std::move(patience)) {}

  // After a failure: waits and returns OK if another attempt may help, or else what to give up
  // with.
  absl::Status Pause(const absl::Status& failure);
  // After a success.
  void Reset();

  // For a call that is safe to repeat, and returns a Status.
  template <typename Attempt>
  absl::Status Retry(Attempt attempt) {
    for (absl::Status status = attempt(); !status.ok(); status = attempt()) {
      if (status = Pause(status); !status.ok()) return status;
    }
    Reset();
    return absl::OkStatus();
  }

 private:
  Link link_;
  Patience patience_;
  std::optional<std::chrono::steady_clock::time_point> since_;
  double pause_ = 0;
  absl::Status told_;
};

}  // namespace faultline
