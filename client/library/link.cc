#include "client/library/link.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "grpcpp/channel.h"
#include "grpcpp/client_context.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"
#include "status/address.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {
namespace {

absl::StatusOr<std::string> ReadPem(const std::string& path, absl::string_view label) {
  if (path.empty()) return "";
  ASSIGN_OR_RETURN(std::string text, ReadSmallFile(path));
  if (absl::StrContains(text, absl::StrCat(label, "-----")) &&
      !absl::StrContains(text, "ENCRYPTED"))
    return text;
  return absl::FailedPreconditionError(absl::StrCat(path, " has no ", absl::AsciiStrToLower(label),
                                                    " in PEM form and without a passphrase"));
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> TlsOf(const Credentials& credentials) {
  if (credentials.certificate.empty() != credentials.key.empty())
    return absl::InvalidArgumentError("a client certificate needs both --tls-cert and --tls-key");
  grpc::SslCredentialsOptions tls;
  ASSIGN_OR_RETURN(tls.pem_root_certs, ReadPem(credentials.ca, "CERTIFICATE"));
  ASSIGN_OR_RETURN(tls.pem_cert_chain, ReadPem(credentials.certificate, "CERTIFICATE"));
  ASSIGN_OR_RETURN(tls.pem_private_key, ReadPem(credentials.key, "PRIVATE KEY"));
  return grpc::SslCredentials(tls);
}

absl::Status CheckBearer(const std::string& address, const Credentials& credentials, bool tls) {
  const std::string& token = credentials.token;
  if (token.size() > 1000 || !std::all_of(token.begin(), token.end(), absl::ascii_isgraph)) {
    return absl::InvalidArgumentError(
        "the token is not one word in ASCII. Give it alone, as `faultlined token add` printed it");
  }
  const std::optional<Address> parsed = Address::Parse(address);
  if (token.empty() || tls || credentials.insecure || (parsed && parsed->IsLoopback()))
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("the token would travel to ", address,
                   " unencrypted. Use --tls or --tls-ca, or --insecure if the network is trusted"));
}

grpc::ChannelArguments Transport() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  // Without pings, a server that has vanished would leave a stream waiting for ever.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  return arguments;
}

}  // namespace

absl::StatusOr<Link> Link::Connect(const std::string& address, const Credentials& credentials) {
  const bool tls = credentials.tls || !credentials.ca.empty() || !credentials.certificate.empty() ||
                   !credentials.key.empty();
  RETURN_IF_ERROR(CheckBearer(address, credentials, tls));
  ASSIGN_OR_RETURN(const auto security,
                   tls ? TlsOf(credentials) : grpc::InsecureChannelCredentials());
  auto channel = grpc::CreateCustomChannel(address, security, Transport());
  if (channel->WaitForConnected(std::chrono::system_clock::now() + std::chrono::seconds(3)))
    return Link(std::move(channel), credentials.token);
  return absl::UnavailableError(absl::StrCat(
      "no server answers at ", address, tls ? " over TLS" : "",
      ". Start faultlined, or check the address. ",
      tls ? "Its certificate must be for that name and signed by --tls-ca, and it may want a "
            "certificate of yours (--tls-cert, --tls-key)"
          : "If it serves TLS, add --tls or --tls-ca"));
}

std::unique_ptr<grpc::ClientContext> Link::NewCall() const {
  auto context = std::make_unique<grpc::ClientContext>();
  if (!token_.empty()) context->AddMetadata("authorization", "Bearer " + token_);
  return context;
}

}  // namespace faultline
