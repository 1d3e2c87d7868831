// Has a call that changes a plant answered by the server that holds it, so that its stream goes on.
#pragma once

#include "grpcpp/channel.h"
#include "grpcpp/client_context.h"
#include "server/backend.h"
#include "server/calls.h"

namespace faultline {

// As AnswerOn. If the owner is dead or cannot be reached, this server takes the plant and does the
// task. `pass(stub, context, done)` passes the call on. No thread waits for the owner, whose own
// might all be waiting for this server.
template <typename Service, typename Pool, typename Response, typename Pass, typename Task>
UnaryReactor* AnswerAtOwner(Backend& backend, Pool& pool, const absl::Status& refusal,
                            const std::string& plant, CallContext* context, Response* response,
                            Pass pass, Task task) {
  if (!backend.cluster || !refusal.ok() || !pool.Admit().ok())
    return AnswerOn(pool, refusal, context, response, task);
  UnaryReactor* reactor = context->DefaultReactor();
  const auto here = [=, &backend] {
    const absl::Status taken = context->IsCancelled() ? absl::CancelledError()
                                                      : backend.plants.Take(plant, Claim::kAlways);
    Answer<Response>(reactor, response, taken.ok() ? task() : taken);
  };
  pool.Post([=, &backend, &pool] {
    const CallOrigin origin(*context);
    const std::shared_ptr<grpc::Channel> owner =
        backend.cluster->OwnerOf(plant, origin).value_or(nullptr);
    if (!owner) return here();
    const std::shared_ptr<grpc::ClientContext> onward =
        grpc::ClientContext::FromCallbackServerContext(*context);
    origin.Mark(*onward);
    const auto stub = std::make_shared<typename Service::Stub>(owner);
    pass(*stub->async(), onward.get(),
         [stub, onward, here, reactor, &pool](const grpc::Status& status) {
           status.error_code() == grpc::StatusCode::UNAVAILABLE ? pool.Post(here)
                                                                : reactor->Finish(status);
         });
  });
  return reactor;
}

}  // namespace faultline
