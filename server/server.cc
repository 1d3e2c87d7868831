#include "server/server.h"

#include <arpa/inet.h>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/health_check_service_interface.h"
#include "grpcpp/impl/service_type.h"
#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int kMaxRequestBytes = 64 << 20;
// Calls that are about to end by themselves get this long.
constexpr auto kGrace = std::chrono::milliseconds(200);

absl::StatusOr<std::string> HostOf(const Server::Options& options) {
  const size_t colon = options.listen.rfind(':');
  int port = 0;
  if (colon == std::string::npos || colon == 0 ||
      !absl::SimpleAtoi(options.listen.substr(colon + 1), &port) || port < 0 || port > 65535) {
    return absl::InvalidArgumentError(absl::StrCat("cannot listen on \"", options.listen,
                                                   "\": write host:port, such as 127.0.0.1:7450"));
  }
  const std::string host = options.listen.substr(0, colon);
  in_addr address{};
  const bool loopback =
      host == "localhost" || host == "[::1]" ||
      (inet_pton(AF_INET, host.c_str(), &address) == 1 && ntohl(address.s_addr) >> 24U == 127);
  if (!loopback && !options.insecure) {
    return absl::InvalidArgumentError(absl::StrCat(options.listen,
                                                   " is not a loopback address, and anyone who can "
                                                   "reach it could change plants and send frames. "
                                                   "Add --insecure if the network is trusted"));
  }
  return host;
}

}  // namespace

struct Server::Parts {
  explicit Parts(const Options& options)
      : backend(options.kept_events, std::max(std::thread::hardware_concurrency(), 2U)) {}

  Backend backend;
  std::unique_ptr<grpc::Service> services[4] = {
      MakePlantService(backend), MakeDiagnosisService(backend), MakeAlarmService(backend),
      MakeAnalysisService(backend)};
  std::unique_ptr<grpc::Server> server;
  std::string address;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const Options& options) {
  std::string host;
  if (!options.listen.empty()) {
    ASSIGN_OR_RETURN(host, HostOf(options));
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  }
  auto parts = std::make_unique<Parts>(options);
  grpc::ServerBuilder builder;
  int port = 0;
  if (!host.empty())
    builder.AddListeningPort(options.listen, grpc::InsecureServerCredentials(), &port);
  // By default a second server would share the port, and each would get some of the streams.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
  for (const auto& service : parts->services) builder.RegisterService(service.get());
  parts->server = builder.BuildAndStart();
  if (!parts->server) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", options.listen,
                     ". Another program may have the port, or the address is not this machine's"));
  }
  if (!host.empty()) {
    parts->address = absl::StrCat(host, ":", port);
    for (const char* name : {"Plant", "Diagnosis", "Alarm", "Analysis"}) {
      parts->server->GetHealthCheckService()->SetServingStatus(
          absl::StrCat("faultline.v1.", name, "Service"), true);
    }
  }
  return std::unique_ptr<Server>(new Server(std::move(parts)));
}

Server::Server(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Server::~Server() {
  if (auto* health = parts_->server->GetHealthCheckService()) health->Shutdown();
  parts_->server->Shutdown(std::chrono::system_clock::now() + kGrace);
}

const std::string& Server::address() const { return parts_->address; }

std::shared_ptr<grpc::Channel> Server::InProcessChannel() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxRequestBytes);
  return parts_->server->InProcessChannel(arguments);
}

}  // namespace faultline
