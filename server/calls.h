// What the handlers of gRPC's callback API have in common.
#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "grpcpp/server_context.h"
#include "grpcpp/support/server_callback.h"

namespace faultline {

using CallContext = grpc::CallbackServerContext;
using UnaryReactor = grpc::ServerUnaryReactor;

inline grpc::Status ToGrpc(const absl::Status& status) {
  // The message travels percent-encoded in a header, and clients drop headers past 8 KiB.
  absl::string_view message = status.message();
  size_t size = std::min<size_t>(message.size(), 2000);
  while (size < message.size() && (static_cast<unsigned char>(message[size]) & 0xC0U) == 0x80)
    --size;
  return {static_cast<grpc::StatusCode>(status.code()),
          absl::StrCat(message.substr(0, size), size < message.size() ? " ..." : "")};
}

template <typename Response>
grpc::ServerUnaryReactor* Answer(grpc::ServerUnaryReactor* reactor, Response* response,
                                 absl::StatusOr<Response> outcome) {
  if (outcome.ok()) *response = std::move(*outcome);
  reactor->Finish(ToGrpc(outcome.status()));
  return reactor;
}

// Answers with what `task` returns, on one of the pool's threads, unless the call is refused.
template <typename Pool, typename Response, typename Task>
UnaryReactor* AnswerOn(Pool& pool, absl::Status refusal, CallContext* context, Response* response,
                       Task task) {
  UnaryReactor* reactor = context->DefaultReactor();
  refusal.Update(pool.Admit());
  if (!refusal.ok()) return Answer<Response>(reactor, response, refusal);
  pool.Post([=] {
    Answer<Response>(reactor, response, context->IsCancelled() ? absl::CancelledError() : task());
  });
  return reactor;
}

template <typename Response>
grpc::ServerWriteReactor<Response>* RefuseStream(const absl::Status& refusal) {
  struct Refused final : grpc::ServerWriteReactor<Response> {
    void OnDone() override { delete this; }
  };
  auto* reactor = new Refused;
  reactor->Finish(ToGrpc(refusal));
  return reactor;
}

// A streaming call that other threads can write to, read from and end at any moment. It owns itself
// until gRPC is done with it; tasks hold their own share. After End, nothing reaches gRPC.
template <typename Call, typename Reactor>
class StreamingCall : public Reactor, public std::enable_shared_from_this<Call> {
 public:
  template <typename... Arguments>
  static Call* Start(Arguments&&... arguments) {
    const auto call = std::make_shared<Call>(std::forward<Arguments>(arguments)...);
    call->self_ = call;
    call->Begin();
    return call.get();
  }

  // The first status wins. It is sent after a write that is under way.
  void End(const absl::Status& status) {
    const std::lock_guard lock(mutex_);
    if (ending_) return;
    ending_ = status;
    if (!writing_) SendEnding();
  }

 protected:
  // The last write has gone out, and the call goes on.
  virtual void OnWritten() = 0;
  // The status is about to be sent.
  virtual void OnEnding(const grpc::Status& /*status*/) {}
  virtual void OnEnded() {}

  template <typename Action>
  void UnlessEnded(Action action) {
    const std::lock_guard lock(mutex_);
    if (!ending_) action();
  }

  template <typename Response>
  void Write(const Response* response) {
    UnlessEnded([&] {
      writing_ = true;
      this->StartWrite(response);
    });
  }

  template <typename Pool>
  void Post(Pool& pool, void (Call::*task)()) {
    pool.Post([call = this->shared_from_this(), task] { ((*call).*task)(); });
  }

 private:
  void SendEnding() {
    const grpc::Status status = ToGrpc(ending_.value_or(absl::OkStatus()));
    OnEnding(status);
    this->Finish(status);
  }

  void OnWriteDone(bool ok) final {
    {
      const std::lock_guard lock(mutex_);
      writing_ = false;
      if (!ok && !ending_) ending_ = absl::CancelledError();
      if (ending_) return SendEnding();
    }
    OnWritten();
  }

  void OnCancel() final { End(absl::CancelledError()); }

  void OnDone() final {
    // The thread that called Finish may still hold the lock.
    { const std::lock_guard lock(mutex_); }
    OnEnded();
    const std::shared_ptr<Call> last = std::move(self_);
  }

  std::shared_ptr<Call> self_;
  std::mutex mutex_;
  bool writing_ = false;
  std::optional<absl::Status> ending_;
};

}  // namespace faultline
