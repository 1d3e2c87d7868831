// MonitorService.WatchResults.
#pragma once

#include "server/backend.h"
#include "server/calls.h"

namespace faultline {

using ResultsReactor = grpc::ServerWriteReactor<v1::WatchResultsResponse>;

ResultsReactor* StartResultsWatch(Backend& backend, CallContext& context,
                                  const v1::WatchResultsRequest& request);

}  // namespace faultline
