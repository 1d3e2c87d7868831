// The way to a server: a channel, and the token that goes with each call.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace grpc {
class Channel;
class ClientContext;
}  // namespace grpc

namespace faultline {

struct Credentials {
  bool tls = false;  // Any of the three files implies it.
  // Paths of PEM files. By default the server's certificate is checked against the system's
  // authorities.
  std::string ca{}, certificate{}, key{};
  std::string token{};
  bool insecure = false;  // Send the token beyond loopback even without TLS.
};

class Link {
 public:
  // Fails with Unavailable if no server answers at "host:port" within a few seconds.
  static absl::StatusOr<Link> Connect(const std::string& address, const Credentials& credentials);
  // `token` must be printable ASCII.
  explicit Link(std::shared_ptr<grpc::Channel> channel, std::string token = "")
      : channel_(std::move(channel)), token_(std::move(token)) {}

  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  std::unique_ptr<grpc::ClientContext> NewCall() const;

 private:
  std::shared_ptr<grpc::Channel> channel_;
  std::string token_;
};

}  // namespace faultline
