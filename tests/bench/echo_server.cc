#include "tests/bench/echo_server.h"

#include "faultline/v1/diagnosis.grpc.pb.h"
#include "grpcpp/server_builder.h"

namespace faultline {
namespace {

class Echo final : public v1::DiagnosisService::CallbackService {
  using Reactor = grpc::ServerBidiReactor<v1::DiagnoseRequest, v1::DiagnoseResponse>;

  class Call final : public Reactor {
   public:
    Call() { StartRead(&request_); }
    void OnReadDone(bool ok) override {
      if (!ok) return Finish(grpc::Status::OK);
      v1::FrameBatch& frames = *request_.mutable_frames();
      v1::FrameResults& results = *response_.mutable_results();
      results.mutable_sequences()->Swap(frames.mutable_sequences());
      results.mutable_times()->Swap(frames.mutable_times());
      results.mutable_states()->Swap(frames.mutable_inputs());
      results.mutable_residuals()->Swap(frames.mutable_outputs());
      response_.set_request_done(true);
      StartWrite(&response_);
    }
    void OnWriteDone(bool ok) override {
      ok ? StartRead(&request_) : Finish(grpc::Status::CANCELLED);
    }
    void OnDone() override { delete this; }

   private:
    v1::DiagnoseRequest request_;
    v1::DiagnoseResponse response_;
  };

  Reactor* Diagnose(grpc::CallbackServerContext* /*context*/) override { return new Call; }
};

}  // namespace

EchoServer::EchoServer() : service_(std::make_unique<Echo>()) {
  server_ = grpc::ServerBuilder()
                .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port_)
                .RegisterService(service_.get())
                .BuildAndStart();
}

EchoServer::~EchoServer() = default;

}  // namespace faultline
