// The calls of AlarmService for a thread that must end when it is told, and that keeps its own
// place in the history.
#pragma once

#include "client/gateway/stop_signal.h"
#include "client/library/client.h"

namespace faultline {

// All pages as one, with the cursor of the first.
absl::StatusOr<v1::ListAlarmsResponse> ListOpenAlarms(const Link& link, const std::string& plant,
                                                      bool show_cleared, StopSignal& stop);

// One stream, which ends only with an error. After OutOfRange, `oldest` is the oldest cursor kept.
absl::Status WatchUntilStopped(const Link& link, const v1::WatchAlarmsRequest& request,
                               const Client::Sink<v1::WatchAlarmsResponse>& sink, StopSignal& stop,
                               int64_t* oldest = nullptr);

// The pause after a failure. It ends early when a server that was away is back.
void AwaitServer(const Link& link, double seconds, StopSignal& stop);

bool IsServerOutage(const absl::Status& failure);
// Why a call failed, in words that stay the same through an outage.
std::string ServerTrouble(const absl::Status& failure);

}  // namespace faultline
