#include "faultline/v1/diagnosis.grpc.pb.h"
#include "server/calls.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Requests are parsed here: gRPC would pass one that it cannot parse off as the end of the stream.
using Reactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;
using Service = v1::DiagnosisService::WithRawCallbackMethod_Diagnose<
    v1::DiagnosisService::WithCallbackMethod_WatchResults<v1::DiagnosisService::Service>>;

// Reads a request, works on it, writes the answer, and only then reads again. Nothing queues here:
// a client that sends too fast, or does not read, is held back by HTTP/2's flow control.
class DiagnoseCall final : public StreamingCall<DiagnoseCall, Reactor> {
 public:
  explicit DiagnoseCall(Backend& backend) : backend_(backend) {}

  void Begin() { Read(); }

 private:
  void Read() {
    next_frame_ = 0;
    parsed_ = false;
    UnlessEnded([this] { StartRead(&received_); });
  }

  void OnReadDone(bool ok) override {
    Post(backend_.streams, ok ? &DiagnoseCall::Work : &DiagnoseCall::Conclude);
  }

  void OnWritten() override {
    if (response_.request_done()) return Read();
    Post(backend_.streams, &DiagnoseCall::Work);
  }

  void OnEnded() override { Post(backend_.streams, &DiagnoseCall::Conclude); }

  void Work() {
    const std::lock_guard lock(work_mutex_);
    if (concluded_) return;
    response_.Clear();
    const absl::Status status = Respond();
    if (status.ok()) return Write(&to_send_);
    Leave();
    End(status);
  }

  absl::Status Respond() {
    if (!std::exchange(parsed_, true) &&
        !grpc::SerializationTraits<v1::DiagnoseRequest>::Deserialize(&received_, &request_).ok()) {
      return absl::InvalidArgumentError(
          "the request is not a DiagnoseRequest. Its bytes are cut short, or a string in it is not "
          "UTF-8");
    }
    RETURN_IF_ERROR(session_ ? Feed() : Open());
    bool owned = false;
    to_send_.Clear();
    const grpc::Status status =
        grpc::SerializationTraits<v1::DiagnoseResponse>::Serialize(response_, &to_send_, &owned);
    return status.ok() ? absl::OkStatus() : absl::InternalError(status.error_message());
  }

  // Leaves before ending, so that a client which has seen the end finds the plant disconnected.
  void Conclude() {
    const std::lock_guard lock(work_mutex_);
    Leave();
    End(absl::OkStatus());
  }

  void Leave() {
    concluded_ = true;
    if (session_) std::exchange(session_, nullptr)->Leave(ticket_);
  }

  absl::Status Open() {
    if (!request_.has_open()) {
      return absl::InvalidArgumentError(
          "open: is missing. The first request must open a plant, with a run id");
    }
    ASSIGN_OR_RETURN(std::shared_ptr<Session> session,
                     backend_.plants.Find(request_.open().plant()));
    const auto evict = [call = weak_from_this()](const absl::Status& reason) {
      if (const auto alive = call.lock()) alive->End(reason);
    };
    ASSIGN_OR_RETURN(ticket_, session->Open(request_.open(), evict, response_));
    session_ = std::move(session);
    return absl::OkStatus();
  }

  absl::Status Feed() {
    if (!request_.has_frames()) {
      return absl::InvalidArgumentError(
          "frames: is missing. Only the first request opens; use another stream for another plant "
          "or run");
    }
    ASSIGN_OR_RETURN(next_frame_,
                     session_->Feed(ticket_, request_.frames(), next_frame_, response_));
    return absl::OkStatus();
  }

  Backend& backend_;
  grpc::ByteBuffer received_, to_send_;
  bool parsed_ = false;
  v1::DiagnoseRequest request_;
  v1::DiagnoseResponse response_;
  int next_frame_ = 0;

  // A call can end while a task of it runs.
  std::mutex work_mutex_;
  std::shared_ptr<Session> session_;
  Session::Ticket ticket_ = 0;
  bool concluded_ = false;
};

class DiagnosisService final : public Service {
 public:
  explicit DiagnosisService(Backend& backend) : backend_(backend) {}

  Reactor* Diagnose(grpc::CallbackServerContext* /*context*/) override {
    return DiagnoseCall::Start(backend_);
  }

 private:
  Backend& backend_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeDiagnosisService(Backend& backend) {
  return std::make_unique<DiagnosisService>(backend);
}

}  // namespace faultline
