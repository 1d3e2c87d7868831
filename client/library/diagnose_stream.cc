#include "client/library/diagnose_stream.h"

#include <optional>
#include <random>

#include "absl/strings/str_cat.h"
#include "client/library/from_grpc.h"
#include "faultline/v1/diagnosis.grpc.pb.h"
#include "grpcpp/channel.h"
#include "status/propagate.h"

namespace faultline {

struct DiagnoseStream::Call {
  explicit Call(const Link& link)
      : stub(link.channel()), context(link.NewCall()), stream(stub.Diagnose(context.get())) {}

  ~Call() {
    if (ended) return;
    context->TryCancel();
    End().IgnoreError();
  }

  absl::Status End() {
    if (!ended) {
      while (stream->Read(&response)) continue;
      ended = FromGrpc(stream->Finish());
    }
    return *ended;
  }

  // For a stream that has ended while there was still something to send or receive.
  absl::Status Broken() {
    RETURN_IF_ERROR(End());
    return absl::FailedPreconditionError("the stream has been closed");
  }

  v1::DiagnosisService::Stub stub;
  std::unique_ptr<grpc::ClientContext> context;
  std::unique_ptr<grpc::ClientReaderWriter<v1::DiagnoseRequest, v1::DiagnoseResponse>> stream;
  v1::DiagnoseRequest request;
  v1::DiagnoseResponse opening, response;
  bool awaiting = false;
  std::optional<absl::Status> ended;
};

DiagnoseStream::DiagnoseStream(std::unique_ptr<Call> call) : call_(std::move(call)) {}
DiagnoseStream::DiagnoseStream(DiagnoseStream&&) noexcept = default;
DiagnoseStream& DiagnoseStream::operator=(DiagnoseStream&&) noexcept = default;
DiagnoseStream::~DiagnoseStream() = default;

absl::StatusOr<DiagnoseStream> DiagnoseStream::Open(const Link& link, const v1::OpenRun& open) {
  auto call = std::make_unique<Call>(link);
  v1::DiagnoseRequest request;
  *request.mutable_open() = open;
  if (!call->stream->Write(request) || !call->stream->Read(&call->opening)) return call->Broken();
  return DiagnoseStream(std::move(call));
}

const v1::DiagnoseResponse& DiagnoseStream::opening() const { return call_->opening; }

absl::Status DiagnoseStream::Send(const v1::FrameBatch& batch) {
  if (call_->ended) return call_->Broken();
  if (call_->awaiting)
    return absl::FailedPreconditionError("call Receive for the last batch before sending the next");
  *call_->request.mutable_frames() = batch;
  if (!call_->stream->Write(call_->request)) return call_->Broken();
  call_->awaiting = true;
  return absl::OkStatus();
}

absl::Status DiagnoseStream::Receive(const Sink& sink) {
  while (call_->awaiting) {
    if (call_->ended || !call_->stream->Read(&call_->response)) return call_->Broken();
    call_->awaiting = !call_->response.request_done();
    RETURN_IF_ERROR(sink(call_->response));
  }
  return absl::OkStatus();
}

absl::Status DiagnoseStream::Close(bool ended) {
  if (call_->ended) return *call_->ended;
  if (call_->awaiting)
    return absl::FailedPreconditionError("call Receive for the last batch before closing");
  call_->request.mutable_end();
  if (ended && !call_->stream->Write(call_->request)) return call_->Broken();
  call_->stream->WritesDone();
  return call_->End();
}

std::string NewRunId() {
  std::random_device random;
  std::string id;
  for (int part = 0; part < 4; ++part) absl::StrAppend(&id, absl::Hex(random(), absl::kZeroPad8));
  return id;
}

}  // namespace faultline
