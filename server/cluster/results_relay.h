// Follows a plant's results on the server that holds it, for a watcher on this one. It reads a
// response only when the last has been taken, so a slow watcher still gets coarser points.
#pragma once

#include <optional>

#include "faultline/v1/monitor.pb.h"
#include "server/cluster/peers.h"

namespace faultline {

class ResultsRelay {
 public:
  ResultsRelay(const std::shared_ptr<grpc::Channel>& owner, const CallOrigin& origin,
               const v1::WatchResultsRequest& request);
  ResultsRelay(const ResultsRelay&) = delete;
  ResultsRelay& operator=(const ResultsRelay&) = delete;
  // Ends the watch.
  ~ResultsRelay();

  // The next response if it has come, or why none will.
  absl::StatusOr<std::optional<v1::WatchResultsResponse>> Take();

 private:
  class Reader;
  std::shared_ptr<Reader> reader_;
};

}  // namespace faultline
