#include "server/http_server.h"

#include <httplib.h>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using httplib::Request;
using httplib::Response;

void Say(Response& response, int status, absl::string_view text) {
  response.status = status;
  response.set_header("X-Content-Type-Options", "nosniff");
  response.set_content(absl::StrCat(text, "\n"), "text/plain; charset=utf-8");
}

// Metrics name every plant.
bool Admits(const Request& request, const Access& access, bool needs_certificate,
            Response& response) {
  if (needs_certificate && SSL_get0_peer_certificate(request.ssl) == nullptr) {
    Say(response, 403, "this server needs a client certificate");
    return false;
  }
  const absl::Status status =
      access.CallerOf(request.get_header_value("Authorization")).May(Right::kRead, "");
  if (status.ok()) return true;
  if (absl::IsUnauthenticated(status)) response.set_header("WWW-Authenticate", "Bearer");
  Say(response, absl::IsUnauthenticated(status) ? 401 : 403, status.message());
  return false;
}

void Route(httplib::Server& server, const Access& access, bool needs_certificate,
           HttpServer::Sources sources) {
  // Before routing, so that no body is read and no path is matched against a pattern.
  server.set_pre_routing_handler([&access, needs_certificate, sources = std::move(sources)](
                                     const Request& request, Response& response) {
    if (request.method != "GET" && request.method != "HEAD") {
      response.set_header("Allow", "GET, HEAD");
      Say(response, 405, "only GET and HEAD are served");
    } else if (request.path == "/healthz") {
      Say(response, 200, "ok");
    } else if (request.path == "/readyz") {
      const absl::Status ready = sources.readiness();
      ready.ok() ? Say(response, 200, "ready") : Say(response, 503, ready.message());
    } else if (request.path != "/metrics") {
      Say(response, 404, "the pages are /healthz, /readyz and /metrics");
    } else if (Admits(request, access, needs_certificate, response)) {
      response.status = 200;
      response.set_content(sources.metrics(), "text/plain; version=0.0.4; charset=utf-8");
    }
    return httplib::Server::HandlerResponse::Handled;
  });
}

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const std::string& host, int port,
                                                              const TlsFiles& tls,
                                                              const Access& access,
                                                              Sources sources) {
  std::unique_ptr<httplib::Server> server;
  absl::Status status;
  if (tls.certificate.empty()) {
    server = std::make_unique<httplib::Server>();
  } else {
    server = std::make_unique<httplib::SSLServer>(
        [&](SSL_CTX& context) { return (status = UseTlsFiles(tls, context)).ok(); });
  }
  RETURN_IF_ERROR(status);
  Route(*server, access, !tls.client_ca.empty(), std::move(sources));
  // The default lets a second server share the port.
  server->set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  // A connection holds a thread for as long as it is open.
  server->set_keep_alive_max_count(1).set_keep_alive_timeout(1).set_read_timeout(1);
  const std::string bare(absl::StripSuffix(absl::StripPrefix(host, "["), "]"));
  const int bound = port == 0                          ? server->bind_to_any_port(bare)
                    : server->bind_to_port(bare, port) ? port
                                                       : -1;
  if (bound < 0) {
    return absl::UnavailableError(
        absl::StrCat("cannot serve HTTP on ", host, ":", port,
                     ". Another program may have the port, or the address is not this machine's"));
  }
  return std::unique_ptr<HttpServer>(new HttpServer(std::move(server), bound));
}

HttpServer::HttpServer(std::unique_ptr<httplib::Server> server, int port)
    : server_(std::move(server)), port_(port), thread_([this] {
        server_->listen_after_bind();
        ended_ = true;
      }) {}

HttpServer::~HttpServer() {
  // Stopping does nothing until it runs.
  while (!ended_ && !server_->is_running()) std::this_thread::yield();
  server_->stop();
  thread_.join();
}

}  // namespace faultline
