#include "server/http/http_server.h"

#include <httplib.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "server/http/api_routes.h"
#include "server/http/connection_threads.h"
#include "server/http/site_guard.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using httplib::Request;
using httplib::Response;

// Beyond those that the API's streams and calls can hold: for probes, metrics and files.
constexpr int kProbeThreads = 128;

httplib::Headers SafetyHeaders() {
  return {{"Content-Security-Policy",
           "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
           "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
          {"X-Content-Type-Options", "nosniff"},
          {"X-Frame-Options", "DENY"},
          {"Referrer-Policy", "same-origin"},
          {"Cross-Origin-Resource-Policy", "same-origin"},
          {"Cache-Control", "no-store"}};
}

void Say(Response& response, int status, absl::string_view text) {
  response.status = status;
  response.set_content(absl::StrCat(text, "\n"), "text/plain; charset=utf-8");
}

// httplib acts on these wishes by itself: it would cut answers into ranges, and spend seconds on
// Brotli.
void IgnoreWishes(const Request& request) {
  auto& wishes = const_cast<Request&>(request);  // NOLINT(cppcoreguidelines-pro-type-const-cast)
  wishes.ranges.clear();
  const bool gzip = request.path == "/metrics" &&
                    absl::StrContains(request.get_header_value("Accept-Encoding"), "gzip");
  wishes.headers.erase("Accept-Encoding");
  if (gzip) wishes.headers.emplace("Accept-Encoding", "gzip");
}

}  // namespace

// What is served, and to whom.
class HttpServer::Site {
 public:
  Site(const std::string& host, const Server::Options& options, const Access& access,
       JsonBridge& bridge, Sources sources)
      : options_(options),
        access_(access),
        sources_(std::move(sources)),
        names_(options.http_hosts),
        api_(access, bridge, options.max_http_streams) {
    names_.push_back(host);
  }

  const ApiRoutes& api() const { return api_; }

  void Route(httplib::Server& server) {
    // Before routing, so that no other body is read, and no long path is matched against a pattern.
    server.set_pre_routing_handler([this](const Request& request, Response& response) {
      IgnoreWishes(request);
      // Pages reckon ages by the server's clock.
      response.set_header(
          "Date", absl::FormatTime("%a, %d %b %Y %H:%M:%S GMT", absl::Now(), absl::UTCTimeZone()));
      if (absl::StartsWith(request.path, ApiRoutes::kPrefix)) {
        absl::Status refusal = CheckClient(request);
        refusal.Update(CheckOrigin(request.get_header_value("Origin"),
                                   request.get_header_value("Sec-Fetch-Site"),
                                   request.get_header_value("Host"), names_));
        if (!refusal.ok()) {
          ApiRoutes::Refuse(response, refusal);
        } else if (!api_.AnswerWithoutBody(request, response)) {
          return httplib::Server::HandlerResponse::Unhandled;
        }
      } else {
        Get(request, response);
      }
      return httplib::Server::HandlerResponse::Handled;
    });
    server.Post(".*", [this](const Request& request, Response& response,
                             const httplib::ContentReader& reader) {
      api_.Call(request, response, reader);
    });
  }

 private:
  void Get(const Request& request, Response& response) const {
    if (request.method != "GET" && request.method != "HEAD") {
      response.set_header("Allow", "GET, HEAD");
      return Say(response, 405, "only GET and HEAD are served here");
    }
    if (request.path == "/healthz") return Say(response, 200, "ok");
    if (request.path == "/readyz") {
      const absl::Status ready = sources_.readiness();
      return ready.ok() ? Say(response, 200, "ready") : Say(response, 503, ready.message());
    }
    if (request.path == "/metrics") return GetMetrics(request, response);
    if (const absl::Status refusal = CheckClient(request); !refusal.ok())
      return Say(response, 403, refusal.message());
    for (const Page& page : options_.pages) {
      if (page.path != request.path) continue;
      response.status = 200;
      return response.set_content(page.content.data(), page.content.size(), page.content_type);
    }
    Say(response, 404, "the pages are /, /healthz, /readyz and /metrics");
  }

  // Metrics name every plant. A scraper may know the server by any name, but a browser may not, and
  // no script can keep a browser from sending its languages.
  void GetMetrics(const Request& request, Response& response) const {
    const bool browser = request.has_header("Accept-Language") ||
                         absl::StartsWith(request.get_header_value("User-Agent"), "Mozilla/");
    absl::Status status = browser ? CheckClient(request) : CheckCertificate(request);
    status.Update(
        access_.CallerOf(request.get_header_value("Authorization")).May(Right::kRead, ""));
    if (absl::IsUnauthenticated(status)) response.set_header("WWW-Authenticate", "Bearer");
    if (!status.ok())
      return Say(response, absl::IsUnauthenticated(status) ? 401 : 403, status.message());
    response.status = 200;
    response.set_content(sources_.metrics(), "text/plain; version=0.0.4; charset=utf-8");
  }

  absl::Status CheckCertificate(const Request& request) const {
    if (options_.tls.client_ca.empty() || SSL_get0_peer_certificate(request.ssl) != nullptr)
      return absl::OkStatus();
    return absl::PermissionDeniedError("this server needs a client certificate");
  }

  absl::Status CheckClient(const Request& request) const {
    RETURN_IF_ERROR(CheckCertificate(request));
    const std::string host = request.get_header_value("Host"), name = HostNameOf(host);
    if (request.ssl != nullptr && !name.empty() &&
        X509_check_host(SSL_get_certificate(request.ssl), name.data(), name.size(), 0, nullptr) ==
            1)
      return absl::OkStatus();
    return CheckHost(host, names_);
  }

  const Server::Options& options_;
  const Access& access_;
  const Sources sources_;
  std::vector<std::string> names_;
  ApiRoutes api_;
};

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const std::string& host, int port,
                                                              const Server::Options& options,
                                                              const Access& access,
                                                              Sources sources) {
  for (const std::string& name : options.http_hosts) {
    if (!HostNameOf(name).empty()) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "--http-host: \"", name, "\" is not a host's name. Write one such as plant.example.com"));
  }
  std::unique_ptr<HttpServer> http(new HttpServer);
  absl::Status status;
  if (options.tls.certificate.empty()) {
    http->server_ = std::make_unique<httplib::Server>();
  } else {
    http->server_ = std::make_unique<httplib::SSLServer>(
        [&](SSL_CTX& context) { return (status = UseTlsFiles(options.tls, context)).ok(); });
  }
  RETURN_IF_ERROR(status);
  httplib::Server& server = *http->server_;
  http->site_ = std::make_unique<Site>(host, options, access, http->bridge_, std::move(sources));
  http->site_->Route(server);
  server.set_default_headers(SafetyHeaders()).set_tcp_nodelay(true);
  // A connection holds a thread for as long as it is open.
  server.set_keep_alive_max_count(1).set_keep_alive_timeout(1).set_read_timeout(1);
  server.new_task_queue = [most = options.max_http_streams + ApiRoutes::kMostCalls +
                                  kProbeThreads] { return new ConnectionThreads(most); };
  // The default lets a second server share the port.
  const auto listener = std::make_shared<socket_t>(INVALID_SOCKET);
  server.set_socket_options([listener](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    *listener = socket;
  });
  const std::string bare(absl::StripSuffix(absl::StripPrefix(host, "["), "]"));
  http->port_ = port == 0                         ? server.bind_to_any_port(bare)
                : server.bind_to_port(bare, port) ? port
                                                  : -1;
  // httplib's backlog is 5, and after a restart every page comes back at once.
  if (http->port_ < 0 || listen(*listener, SOMAXCONN) != 0) {
    return absl::UnavailableError(
        absl::StrCat("cannot serve HTTP on ", host, ":", port,
                     ". Another program may have the port, or the address is not this machine's"));
  }
  http->thread_ = std::thread([self = http.get()] {
    self->server_->listen_after_bind();
    self->ended_ = true;
  });
  return http;
}

HttpServer::HttpServer() = default;

HttpServer::~HttpServer() {
  if (!thread_.joinable()) return;
  // Stopping does nothing until it runs.
  while (!ended_ && !server_->is_running()) std::this_thread::yield();
  // Once stopped it begins no body, so a page that has only just come would not be told why.
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(500);
  while (site_->api().has_streams() && std::chrono::steady_clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  server_->stop();
  thread_.join();
}

}  // namespace faultline
