// The whole service, for faultlined and for programs that embed it.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access/tls.h"
#include "server/http/page.h"

namespace grpc {
class Channel;
}

namespace faultline {

class Server {
 public:
  static constexpr const char* kDefaultAddress = "127.0.0.1:7450";
  static constexpr const char* kDefaultHttpAddress = "127.0.0.1:7451";

  // Addresses are "host:port", where port 0 takes a free one. Times are in seconds.
  struct Options {
    std::string listen{};                   // Empty: reachable only through InProcessChannel.
    std::string http{};                     // Empty: none.
    bool http_optional = false;             // If its port is taken, go on without.
    std::vector<std::string> http_hosts{};  // Names that browsers may use, beside addresses.
    std::vector<Page> pages{};

    // The store's folder, or the URL of a database that other servers may share. With neither, the
    // store is in memory.
    std::string data{}, database{};
    // Where the other servers reach this one, and how this one verifies them over TLS.
    std::string advertise{}, peer_ca{}, peer_name{};
    // The history's limits: by default a million events, or 100,000 in memory, of any age.
    std::optional<int64_t> kept_events{};
    double kept_days = 0;
    double snapshot_interval =
        1;  // The least from one snapshot of a plant to the next, without events.
    double snapshot_rate = 4;  // In MiB a second, for those of all plants together.
    double grace = 30;         // After a restart, in which the clock causes no events.
    double progress_mark = 5;  // From one to the next, for idle watchers.

    // An address other than loopback needs TLS and tokens, unless `insecure`.
    TlsFiles tls{};
    std::string tokens{};  // Their file. Empty: everyone may do everything.
    bool insecure = false;

    int max_plants = 10'000;
    int max_watchers = 1000;
    int max_http_streams = 256;
    int64_t max_memory = 0;  // In MiB. 0: three quarters of what there is.
    // In MiB, for all plants' thinned results together. 0: none are kept.
    int64_t trace_memory = 128;
  };

  // Settings of the whole process that suit a server. Call it before any thread is started.
  static void TuneProcess();

  // Fails with InvalidArgument if the options are wrong in themselves.
  static absl::StatusOr<std::unique_ptr<Server>> Start(const Options& options);
  // Ends all calls, and makes every frame durable.
  ~Server();

  // With the ports that were taken. Empty if it does not listen.
  const std::string& address() const;
  const std::string& http_address() const;
  std::shared_ptr<grpc::Channel> InProcessChannel();

 private:
  struct Parts;
  explicit Server(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace faultline
