// The MQTT gateway: samples from a broker to a server, and alarm events back.
#pragma once

#include <functional>

#include "client/gateway/options.h"
#include "client/gateway/tally.h"
#include "client/library/client.h"

namespace faultline {

// What the program around a gateway does for it.
struct GatewayHost {
  // Fails with Unavailable, within seconds, while no server answers.
  std::function<absl::StatusOr<Client>()> connect;
  // The payload of an event.
  std::function<std::string(const v1::AlarmEvent&)> describe;
  // Called once, at the end.
  std::function<void(const GatewayTotals&)> sum_up;
  Voice voice;
};

// Runs until SIGTERM or SIGINT, so the process must have no other thread yet. If a peer that does
// not answer holds up the stop, it ends the process itself: all that matters is in the spool.
absl::Status RunGateway(GatewayOptions options, const GatewayHost& host);

}  // namespace faultline
