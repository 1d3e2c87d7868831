// The calls that read the alarm history. Readers pull from the store at their own pace, each
// holding only a cursor, so a slow one costs nothing.
#pragma once

#include "server/backend.h"
#include "server/calls.h"

namespace faultline {

grpc::ServerWriteReactor<v1::WatchAlarmsResponse>* StartWatch(
    Backend& backend, CallContext& context, const v1::WatchAlarmsRequest& request);

// These two wait for the store.
absl::StatusOr<v1::ListAlarmEventsResponse> ListEvents(Store& store, CallContext& context,
                                                       const v1::ListAlarmEventsRequest& request);
absl::StatusOr<v1::ListAlarmsResponse> ListStanding(Store& store,
                                                    const v1::ListAlarmsRequest& request);

}  // namespace faultline
