// /healthz, /readyz and /metrics.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "server/access/access.h"
#include "server/access/tls.h"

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

  // Port 0 takes a free one. Fails with Unavailable if it cannot listen. `access` must outlive it.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const std::string& host, int port,
                                                           const TlsFiles& tls,
                                                           const Access& access, Sources sources);
  ~HttpServer();

  int port() const { return port_; }

 private:
  HttpServer(std::unique_ptr<httplib::Server> server, int port);

  std::unique_ptr<httplib::Server> server_;
  const int port_;
  std::atomic<bool> ended_ = false;
  std::thread thread_;
};

}  // namespace faultline
