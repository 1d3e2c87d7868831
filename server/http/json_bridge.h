// Makes the API's calls for those who speak JSON. It is a gRPC client like any other, so the same
// handlers check the same tokens.
#pragma once

#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <string>

#include "absl/status/statusor.h"

namespace google::protobuf {
class Message;
class MethodDescriptor;
}  // namespace google::protobuf
namespace grpc {
class Channel;
}

namespace faultline {

// Thread-safe. It must outlive its calls.
class JsonBridge {
 public:
  // For one thread. Destroying it cancels it.
  class Call {
   public:
    virtual ~Call() = default;
    // The next response. Unset if there is none in that time, or the call has ended.
    virtual std::optional<std::string> Next(std::chrono::milliseconds patience) = 0;
    // Unset until it has ended.
    virtual const std::optional<absl::Status>& outcome() const = 0;
    // The trailing "faultline-oldest-cursor", if there is one.
    virtual std::string oldest_cursor() const = 0;
  };

  struct Method {
    const google::protobuf::MethodDescriptor* descriptor;
    bool streams;
  };
  // From "AlarmService/ListAlarms". Fails with NotFound, also for calls that only gRPC can make.
  static absl::StatusOr<Method> Find(absl::string_view name);

  JsonBridge();

  // Calls fail with Unavailable before Connect, and after Disconnect.
  void Connect(std::shared_ptr<grpc::Channel> channel);
  void Disconnect() { Connect(nullptr); }

  // `peer` is the client's address, for the log.
  absl::StatusOr<std::unique_ptr<Call>> Start(const Method& method, const std::string& request,
                                              const std::string& authorization,
                                              const std::string& peer);

 private:
  class GrpcCall;
  class Turn;

  std::shared_mutex channel_mutex_;
  std::shared_ptr<grpc::Channel> channel_;

  std::mutex turn_mutex_;
  std::condition_variable turn_ended_;
  unsigned free_turns_;
};

}  // namespace faultline
