#include "client/command/connection.h"

#include "server/server.h"
#include "status/propagate.h"

namespace faultline {

absl::StatusOr<Connection> Connection::Open(const Invocation& invocation) {
  if (!invocation.server.empty()) return OpenRunning(invocation);
  // The command reads events from its stream, so a history would only grow with the log.
  ASSIGN_OR_RETURN(const std::shared_ptr<Server> server, Server::Start({.kept_events = 1}));
  return Connection(server, Client(server->InProcessChannel()));
}

absl::StatusOr<Connection> Connection::OpenRunning(const Invocation& invocation) {
  ASSIGN_OR_RETURN(
      Client client,
      Client::Connect(invocation.server.empty() ? Server::kDefaultAddress : invocation.server));
  return Connection(nullptr, std::move(client));
}

}  // namespace faultline
