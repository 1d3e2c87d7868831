#include "server/cluster/peers.h"

#include "grpcpp/client_context.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"
#include "grpcpp/server_context.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {
namespace {

constexpr const char* kPassedOn = "faultline-passed-on";
// Each start of a server is a new peer.
constexpr size_t kMostPeers = 256;

}  // namespace

CallOrigin::CallOrigin(const grpc::ServerContextBase& context) {
  const auto& metadata = context.client_metadata();
  if (const auto found = metadata.find("authorization"); found != metadata.end())
    authorization.assign(found->second.data(), found->second.size());
  passed_on = metadata.contains(kPassedOn);
}

void CallOrigin::Mark(grpc::ClientContext& onward) const {
  if (!authorization.empty()) onward.AddMetadata("authorization", authorization);
  onward.AddMetadata(kPassedOn, "1");
}

absl::StatusOr<std::unique_ptr<Peers>> Peers::Create(const Server::Options& options) {
  std::unique_ptr<Peers> peers(new Peers);
  const TlsFiles& files = options.tls;
  if (files.certificate.empty()) {
    if (!options.peer_ca.empty() || !options.peer_name.empty())
      return absl::InvalidArgumentError("--peer-ca and --peer-name need --tls-cert");
    peers->credentials_ = grpc::InsecureChannelCredentials();
    return peers;
  }
  grpc::SslCredentialsOptions tls;
  ASSIGN_OR_RETURN(tls.pem_root_certs,
                   ReadSmallFile(options.peer_ca.empty() ? files.certificate : options.peer_ca));
  if (!files.client_ca.empty()) {
    ASSIGN_OR_RETURN(tls.pem_cert_chain, ReadSmallFile(files.certificate));
    ASSIGN_OR_RETURN(tls.pem_private_key, ReadSmallFile(files.key));
  }
  peers->credentials_ = grpc::SslCredentials(tls);
  peers->name_ = options.peer_name;
  return peers;
}

std::shared_ptr<grpc::Channel> Peers::Reach(const PlantCard& card) {
  const std::lock_guard lock(mutex_);
  if (channels_.size() > kMostPeers) channels_.clear();
  std::shared_ptr<grpc::Channel>& channel = channels_[card.owner];
  if (channel) return channel;
  grpc::ChannelArguments arguments;
  if (!name_.empty()) arguments.SetSslTargetNameOverride(name_);
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // A peer that is frozen takes connections and never answers. The first is also the time to
  // connect.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 2000);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 4500);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 3000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  return channel =
             grpc::CreateCustomChannel("dns:///" + card.owner_address, credentials_, arguments);
}

}  // namespace faultline
