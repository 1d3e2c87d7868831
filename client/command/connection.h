// The server that a command talks to. Only this file knows that it may be inside the process.
#pragma once

#include <memory>

#include "client/command/commands.h"
#include "client/library/client.h"

namespace faultline {

class Server;

class Connection {
 public:
  // To the server that was named, or else to one of the command's own, in memory. A mistyped
  // address fails within seconds, unless there is `patience`.
  static absl::StatusOr<Connection> Open(const Invocation& invocation,
                                         std::optional<double> patience = {});
  // To the server that was named, or else to faultlined's default address: for commands that would
  // find nothing in a new server.
  static absl::StatusOr<Connection> OpenRunning(const Invocation& invocation,
                                                std::optional<double> patience = {});

  const Client* operator->() const { return &client_; }
  const Client& client() const { return client_; }
  bool has_token() const { return has_token_; }
  // For output that would otherwise pass for that of a healthy plant.
  void WarnOfStore() const;

 private:
  Connection(std::shared_ptr<Server> server, Client client, bool has_token)
      : server_(std::move(server)), client_(std::move(client)), has_token_(has_token) {}

  std::shared_ptr<Server> server_;
  Client client_;
  bool has_token_;
};

// Tells the user of outages.
Patience PatienceOf(double seconds);

}  // namespace faultline
