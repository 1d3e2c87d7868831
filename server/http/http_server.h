// The HTTP port: probes, metrics, the dashboard's files, and the API that it calls.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "server/access/access.h"
#include "server/http/json_bridge.h"
#include "server/server.h"

namespace httplib {
class Server;
}

namespace faultline {

class HttpServer {
 public:
  // Called from the server's own threads.
  struct Sources {
    std::function<absl::Status()> readiness;
    std::function<std::string()> metrics;
  };

  // Port 0 takes a free one. Fails with Unavailable if it cannot listen. `options` and `access`
  // must outlive it.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const std::string& host, int port,
                                                           const Server::Options& options,
                                                           const Access& access, Sources sources);
  // Waits for the bridge's calls, so end those first.
  ~HttpServer();

  int port() const { return port_; }
  JsonBridge& bridge() { return bridge_; }

 private:
  class Site;
  HttpServer();

  JsonBridge bridge_;
  std::unique_ptr<Site> site_;
  std::unique_ptr<httplib::Server> server_;
  int port_ = 0;
  std::atomic<bool> ended_ = false;
  std::thread thread_;
};

}  // namespace faultline
