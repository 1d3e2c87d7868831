// The baseline of the stream's figures: a gRPC service on loopback that parses each request of
// Diagnose, and sends its numbers back.
#pragma once

#include <memory>
#include <string>

namespace grpc {
class Server;
class Service;
}  // namespace grpc

namespace faultline {

class EchoServer {
 public:
  EchoServer();
  ~EchoServer();

  std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

 private:
  std::unique_ptr<grpc::Service> service_;
  std::unique_ptr<grpc::Server> server_;
  int port_ = 0;
};

}  // namespace faultline
