// The whole service, for faultlined and for programs that embed it.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace grpc {
class Channel;
}

namespace faultline {

class Server {
 public:
  static constexpr const char* kDefaultAddress = "127.0.0.1:7450";

  struct Options {
    // "host:port"; port 0 takes a free one. Empty: reachable only through InProcessChannel.
    std::string listen{};
    // The server has no authentication, so other addresses than loopback must be asked for.
    bool insecure = false;
    size_t kept_events = 100'000;
  };

  static absl::StatusOr<std::unique_ptr<Server>> Start(const Options& options);
  // Ends all calls, which their clients see as UNAVAILABLE.
  ~Server();

  // With the port that was taken.
  const std::string& address() const;
  std::shared_ptr<grpc::Channel> InProcessChannel();

 private:
  struct Parts;
  explicit Server(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace faultline
