// What a gateway's threads share, and the work of each. All of them ride out outages, return OK
// when they are stopped, and fail only where the user must act.
#pragma once

#include "client/gateway/broker_link.h"
#include "client/gateway/outbox.h"
#include "client/gateway/run_gateway.h"
#include "client/gateway/spool.h"
#include "client/gateway/stop_signal.h"

namespace faultline {

struct Station {
  const GatewayOptions& options;  // With its defaults filled in.
  const GatewayHost& host;
  Tally& tally;
  Spool& spool;
  Outbox outbox{};
  StopSignal stop{};
};

// From the broker to the spool, and from the outbox to the broker.
absl::Status RunIntake(Station& station, const BrokerAccess& broker);
// From the spool to the server.
absl::Status RunFeeder(Station& station, const Client& client);
// From the server's alarm history to the outbox.
absl::Status RunPublisher(Station& station, const Client& client);

}  // namespace faultline
