#include "client/command/connection.h"

#include <grpc/support/log.h>

#include <mutex>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "client/command/output.h"
#include "server/server.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {
namespace {

absl::StatusOr<std::string> TokenOf(const Invocation& invocation) {
  const char* variable = std::getenv("FAULTLINE_TOKEN");
  std::string text = variable == nullptr ? "" : variable;
  if (!invocation.token_path.empty()) {
    ASSIGN_OR_RETURN(text, ReadSmallFile(invocation.token_path));
  }
  std::string token(absl::StripAsciiWhitespace(absl::StripPrefix(text, "\xEF\xBB\xBF")));
  if (token.empty() && !invocation.token_path.empty())
    return absl::FailedPreconditionError(invocation.token_path +
                                         " is empty, but must hold a token");
  return token;
}

// gRPC says why a handshake failed only in its log, and again at each attempt.
void WarnOnce(gpr_log_func_args* line) {
  static std::once_flag once;
  std::call_once(once, [&] { PrintWarning(absl::StrCat("gRPC: ", line->message)); });
}

}  // namespace

absl::StatusOr<Connection> Connection::Open(const Invocation& invocation,
                                            std::optional<double> patience) {
  if (!invocation.server.empty()) return OpenRunning(invocation, patience);
  // The command reads events from its stream, so a history would only grow with the log.
  ASSIGN_OR_RETURN(const std::shared_ptr<Server> server,
                   Server::Start({.kept_events = 1, .trace_memory = 0}));
  return Connection(server, Client(server->InProcessChannel()), false);
}

absl::StatusOr<Connection> Connection::OpenRunning(const Invocation& invocation,
                                                   std::optional<double> patience) {
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function(WarnOnce);
  Credentials credentials{
      invocation.tls,     invocation.tls_ca, invocation.tls_certificate, invocation.tls_key, "",
      invocation.insecure};
  ASSIGN_OR_RETURN(credentials.token, TokenOf(invocation));
  const std::string address =
      invocation.server.empty() ? Server::kDefaultAddress : invocation.server;
  const auto began = std::chrono::steady_clock::now();
  for (bool told = false;; told = true) {
    absl::StatusOr<Client> client = Client::Connect(address, credentials);
    if (client.ok()) return Connection(nullptr, *std::move(client), !credentials.token.empty());
    const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - began;
    if (!absl::IsUnavailable(client.status()) || waited.count() >= patience.value_or(0))
      return client.status();
    if (!told) PrintWarning(absl::StrCat(client.status().message(), ". Trying again"));
  }
}

void Connection::WarnOfStore() const {
  if (const std::string problem = client_.StoreProblem().value_or(""); !problem.empty())
    PrintWarning(problem + ". Nothing is being diagnosed");
}

Patience PatienceOf(double seconds) {
  return {seconds, [](const absl::Status& cause) {
            cause.ok() ? PrintNote("The server is back.")
                       : PrintWarning(absl::StrCat(cause.message(), ". Trying again"));
          }};
}

}  // namespace faultline
