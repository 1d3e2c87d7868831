// Calls from this server to the others. They carry the caller's own token, so a server has no
// rights of its own.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "server/server.h"
#include "server/store/membership.h"

namespace grpc {
class ChannelCredentials;
class ClientContext;
class ServerContextBase;
}  // namespace grpc

namespace faultline {

// What is needed of a call to pass it on.
struct CallOrigin {
  explicit CallOrigin(const grpc::ServerContextBase& context);
  void Mark(grpc::ClientContext& onward) const;

  std::string authorization;
  bool passed_on = false;  // By another server. It goes no further.
};

// Thread-safe.
class Peers {
 public:
  static absl::StatusOr<std::unique_ptr<Peers>> Create(const Server::Options& options);

  // To the card's owner.
  std::shared_ptr<grpc::Channel> Reach(const PlantCard& card);

 private:
  Peers() = default;

  std::shared_ptr<grpc::ChannelCredentials> credentials_;
  std::string name_;
  std::mutex mutex_;
  std::map<int64_t, std::shared_ptr<grpc::Channel>> channels_;
};

}  // namespace faultline
