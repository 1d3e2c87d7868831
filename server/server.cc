#include "server/server.h"

#include <unistd.h>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/impl/service_type.h"
#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "server/call_counter.h"
#include "server/http/http_server.h"
#include "server/log.h"
#include "server/services.h"
#include "status/address.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {
namespace {

constexpr int kMaxRequestBytes = 64 << 20;
// Calls that are about to end by themselves get this long.
constexpr auto kShutdownGrace = std::chrono::milliseconds(200);

absl::StatusOr<std::optional<Address>> Vet(const std::string& text,
                                           const Server::Options& options) {
  if (text.empty()) return std::nullopt;
  std::optional<Address> address = Address::Parse(text);
  if (!address) {
    return absl::InvalidArgumentError(
        absl::StrCat("cannot listen on \"", text, "\": write host:port, such as 127.0.0.1:7450"));
  }
  // That name has two addresses, and a second server would be content with the other.
  if (address->host == "localhost") address->host = "127.0.0.1";
  const bool has_tls = !options.tls.certificate.empty(), has_tokens = !options.tokens.empty();
  if (address->IsLoopback() || (has_tls && has_tokens)) return address;
  const std::string lacking = has_tls      ? "tokens (--tokens)"
                              : has_tokens ? "TLS (--tls-cert, --tls-key)"
                                           : "TLS (--tls-cert, --tls-key) and tokens (--tokens)";
  if (!options.insecure) {
    return absl::InvalidArgumentError(
        absl::StrCat(text, " is not a loopback address, so it needs ", lacking,
                     ". Or add --insecure, if all who can reach it are trusted"));
  }
  Log(LogLevel::kWarning, absl::StrCat(text, " is open to the network without ", lacking));
  return address;
}

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> CredentialsOf(const TlsFiles& files) {
  if (files.certificate.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls;
  auto& pair = tls.pem_key_cert_pairs.emplace_back();
  ASSIGN_OR_RETURN(pair.cert_chain, ReadSmallFile(files.certificate));
  ASSIGN_OR_RETURN(pair.private_key, ReadSmallFile(files.key));
  if (!files.client_ca.empty()) {
    ASSIGN_OR_RETURN(tls.pem_root_certs, ReadSmallFile(files.client_ca));
    tls.client_certificate_request = GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
  }
  return grpc::SslServerCredentials(tls);
}

// Empty if it does not listen.
std::string AdvertisedAddress(const Server::Options& options, const std::string& bound) {
  std::optional<Address> address =
      Address::Parse(options.advertise.empty() ? bound : options.advertise);
  if (!address) return "";
  char host[256] = {};
  if ((address->host == "0.0.0.0" || address->host == "[::]") &&
      gethostname(host, sizeof host - 1) == 0)
    address->host = host;
  return address->ToString();
}

void SetTransport(grpc::ServerBuilder& builder) {
  // By default a second server would share the port, and each would get some of the streams.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
  // By default an idle client that pings more often than every five minutes is cut off.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 4000);
  // The server's own pings find clients that have vanished.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
}

}  // namespace

struct Server::Parts {
  absl::Status ServeHttp(Address at) {
    const Options& options = backend->options;
    auto started = HttpServer::Start(
        at.host, at.port, options, *backend->access,
        {[this] { return backend->Readiness(); }, [this] { return backend->ExposeMetrics(); }});
    if (absl::IsUnavailable(started.status()) && options.http_optional) {
      Log(LogLevel::kWarning,
          absl::StrCat(started.status().message(), ". Going on without it; see --http"));
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(http, std::move(started));
    at.port = http->port();
    http_address = at.ToString();
    return absl::OkStatus();
  }

  absl::Status ServeGrpc(std::optional<Address> at) {
    grpc::ServerBuilder builder;
    std::vector<decltype(MakeCallCounter(backend->metrics))> interceptors;
    if (at) {
      ASSIGN_OR_RETURN(const auto credentials, CredentialsOf(backend->options.tls));
      builder.AddListeningPort(at->ToString(), credentials, &at->port);
      interceptors.push_back(MakeCallCounter(backend->metrics));
    }
    builder.experimental().SetInterceptorCreators(std::move(interceptors));
    SetTransport(builder);
    for (const auto make :
         {MakePlantService, MakeDiagnosisService, MakeAlarmService, MakeMonitorService,
          MakeAnalysisService, MakeLearnService, MakeAdminService})
      builder.RegisterService(services.emplace_back(make(*backend)).get());
    server = builder.BuildAndStart();
    if (!server) {
      return absl::UnavailableError(absl::StrCat(
          "cannot listen on ", backend->options.listen,
          ". Another program may have the port, or the address is not this machine's"));
    }
    if (!at) return absl::OkStatus();
    address = at->ToString();
    for (const char* name :
         {"Plant", "Diagnosis", "Alarm", "Monitor", "Analysis", "Learn", "Admin"}) {
      server->GetHealthCheckService()->SetServingStatus(
          absl::StrCat("faultline.v1.", name, "Service"), true);
    }
    health.emplace(std::chrono::milliseconds(250), [this, serving = true]() mutable {
      const bool was = std::exchange(serving, backend->journal.health().ok());
      if (was != serving) server->GetHealthCheckService()->SetServingStatus(serving);
    });
    return absl::OkStatus();
  }

  // They outlive the backend, whose pools run their tasks.
  std::vector<std::unique_ptr<grpc::Service>> services;
  std::unique_ptr<Backend> backend;
  std::unique_ptr<grpc::Server> server;
  std::unique_ptr<HttpServer> http;
  std::optional<Ticker> health;
  std::string address, http_address;
};

void Server::TuneProcess() {
  // Debian's Abseil looks for deadlocks, which puts a global lock behind each of gRPC's own.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const Options& options) {
  ASSIGN_OR_RETURN(const std::optional<Address> listen, Vet(options.listen, options));
  ASSIGN_OR_RETURN(const std::optional<Address> http, Vet(options.http, options));
  RETURN_IF_ERROR(CheckTlsFiles(options.tls));
  if (!options.advertise.empty() && Address::Parse(options.advertise).value_or(Address()).port == 0)
    return absl::InvalidArgumentError("--advertise: must be host:port, such as node-1:7450");
  if (listen) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  }
  auto parts = std::make_unique<Parts>();
  ASSIGN_OR_RETURN(parts->backend, Backend::Open(options));
  // First, so that probes are answered while the plants load.
  if (http) RETURN_IF_ERROR(parts->ServeHttp(*http));
  RETURN_IF_ERROR(parts->backend->Start());
  RETURN_IF_ERROR(parts->ServeGrpc(listen));
  const std::string advertised = AdvertisedAddress(options, parts->address);
  Cluster* cluster = parts->backend->cluster.get();
  std::unique_ptr<Server> server(new Server(std::move(parts)));
  if (cluster != nullptr) RETURN_IF_ERROR(cluster->Start(advertised));
  return server;
}

Server::Server(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {
  if (parts_->http) parts_->http->bridge().Connect(InProcessChannel());
  parts_->backend->serving = true;
}

Server::~Server() {
  if (parts_->backend->cluster) parts_->backend->cluster->Stop();
  parts_->health.reset();
  parts_->backend->serving = false;
  if (parts_->http) parts_->http->bridge().Disconnect();
  if (auto* health = parts_->server->GetHealthCheckService()) health->Shutdown();
  // Also now, as a job or a client may hold up what follows until the process is ended.
  for (const auto& session : parts_->backend->plants.All()) session->Save();
  parts_->server->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
  // So may a page that does not read.
  for (const auto& session : parts_->backend->plants.All()) session->Save();
}

const std::string& Server::address() const { return parts_->address; }
const std::string& Server::http_address() const { return parts_->http_address; }

std::shared_ptr<grpc::Channel> Server::InProcessChannel() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxRequestBytes);
  return parts_->server->InProcessChannel(arguments);
}

}  // namespace faultline
