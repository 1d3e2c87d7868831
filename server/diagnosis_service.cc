#include "faultline/v1/diagnosis.grpc.pb.h"
#include "server/call_counter.h"
#include "server/calls.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Requests are parsed here: gRPC would pass one that it cannot parse off as the end of the stream.
using DiagnoseReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;
using RawDiagnosisService =
    v1::DiagnosisService::WithRawCallbackMethod_Diagnose<v1::DiagnosisService::Service>;

constexpr double kQuickSeconds = 5e-4;

// Reads a request, works on it, waits for its commit if it has one, and writes the answer. That
// wait holds no thread, and nothing queues here: a client that sends too fast, or does not read, is
// held back by HTTP/2's flow control.
class DiagnoseCall final : public StreamingCall<DiagnoseCall, DiagnoseReactor> {
 public:
  DiagnoseCall(Backend& backend, const CallContext& context)
      : backend_(backend), context_(context), caller_(backend.access->CallerOf(context)) {}

  void Begin() {
    if (const absl::Status refusal = caller_.May(Right::kFeed); !refusal.ok()) return End(refusal);
    Read();
  }

 private:
  enum Inbox { kEmpty, kArrived, kParsed, kClosed, kFlushed };

  void Read() {
    inbox_ = kEmpty;
    UnlessEnded([this] { StartRead(&received_); });
  }

  void OnReadDone(bool ok) override {
    inbox_ = ok ? kArrived : kClosed;
    if (!ok || !WorkHere()) Wake();
  }

  // Handing a request to a worker costs as much as dozens of frames, so gRPC's own thread takes one
  // that will be quick. Only one of those threads does so at a time, which leaves others to poll.
  bool WorkHere() {
    const std::unique_lock poller(backend_.poller_mutex, std::try_to_lock);
    if (!poller) return false;
    const std::unique_lock lock(work_mutex_, std::try_to_lock);
    // A worker that was awake for another reason may have taken the request already.
    if (!lock || inbox_ != kArrived || !session_) return false;
    if (seconds_per_byte_ * static_cast<double>(received_.Length()) > kQuickSeconds ||
        !session_->IsFree())
      return false;
    WorkLocked();
    return true;
  }

  void OnWritten() override {
    sending_ = false;
    if (deferred_.exchange(false)) Wake();
  }

  void OnEnding(const grpc::Status& status) override {
    CountCall(backend_.metrics, context_, kDiagnoseMethod, status);
  }

  void OnEnded() override {
    ended_ = true;
    Wake();
  }

  void Wake() { Post(backend_.streams, &DiagnoseCall::Work); }

  void Work() {
    const std::lock_guard lock(work_mutex_);
    WorkLocked();
  }

  // Does the next thing that there is to do, if there is one.
  void WorkLocked() {
    if (ended_) return Conclude(absl::CancelledError());
    // Whichever of this and OnWritten comes second sees what the other has set.
    deferred_ = true;
    if (sending_) return;
    deferred_ = false;
    if (const absl::Status status = Advance(); !status.ok()) Conclude(status);
  }

  absl::Status Advance() {
    const Inbox inbox = inbox_;
    if (!awaited_) {
      if (!session_ && inbox == kEmpty) return absl::OkStatus();
      if (inbox == kFlushed || (!session_ && inbox == kClosed)) {
        Conclude(absl::OkStatus());
        return absl::OkStatus();
      }
      response_.Clear();
      answering_ = inbox == kArrived || inbox == kParsed;
      if (answering_) {
        ASSIGN_OR_RETURN(awaited_, Take());
      } else if (inbox == kClosed) {
        inbox_ = kFlushed;
        ASSIGN_OR_RETURN(awaited_, session_->Flush(ticket_, false));
      }
    }
    return awaited_ && !awaited_->done() ? absl::OkStatus() : Respond();
  }

  absl::StatusOr<Session::Awaited> Take() {
    if (inbox_.exchange(kParsed) == kArrived) {
      next_frame_ = 0;
      request_bytes_ = received_.Length();
      request_seconds_ = 0;
      if (!grpc::SerializationTraits<v1::DiagnoseRequest>::Deserialize(&received_, &request_)
               .ok()) {
        return absl::InvalidArgumentError(
            "the request is not a DiagnoseRequest. Its bytes are cut short, or a string in it is "
            "not UTF-8");
      }
    }
    response_.set_request_done(true);
    if (!session_) return Open();
    RETURN_IF_ERROR(caller_.May(Right::kFeed, plant_));
    if (request_.has_end()) return session_->Flush(ticket_, true);
    if (request_.has_frames()) return Feed();
    return absl::InvalidArgumentError(
        "frames: is missing. Only the first request opens; use another stream for another plant or "
        "run");
  }

  absl::StatusOr<Session::Awaited> Feed() {
    const Session::Clock::time_point began = Session::Clock::now();
    auto awaited = session_->Feed(ticket_, request_.frames(), next_frame_, response_);
    request_seconds_ += Session::Seconds(Session::Clock::now() - began).count();
    seconds_per_byte_ = request_seconds_ / static_cast<double>(request_bytes_);
    return awaited;
  }

  absl::StatusOr<Session::Awaited> Open() {
    if (!request_.has_open()) {
      return absl::InvalidArgumentError(
          "open: is missing. The first request must open a plant, with a run id");
    }
    plant_ = request_.open().plant();
    RETURN_IF_ERROR(caller_.May(Right::kFeed, plant_));
    ASSIGN_OR_RETURN(std::shared_ptr<Session> session, backend_.plants.FindToOpen(request_.open()));
    const std::weak_ptr<DiagnoseCall> call = weak_from_this();
    Session::Stream stream{[call](const absl::Status& reason) {
                             if (const auto alive = call.lock()) alive->End(reason);
                           },
                           [call] {
                             if (const auto alive = call.lock()) alive->Wake();
                           }};
    ASSIGN_OR_RETURN(Session::Awaited awaited,
                     session->Open(request_.open(), std::move(stream), ticket_, response_));
    session_ = std::move(session);
    return awaited;
  }

  absl::Status Respond() {
    RETURN_IF_ERROR(session_->Complete(ticket_, std::exchange(awaited_, nullptr), response_));
    const int64_t durable = response_.has_durable_through() ? response_.durable_through() : -1;
    const bool news = std::exchange(told_durable_, durable) != durable || answering_;
    const bool reads = response_.request_done();
    const bool more = !reads && (inbox_ == kParsed || inbox_ == kFlushed);
    if (news) {
      RETURN_IF_ERROR(Send(more));
    } else if (more) {
      Wake();
    }
    if (reads) Read();
    return absl::OkStatus();
  }

  absl::Status Send(bool more) {
    bool owned = false;
    to_send_.Clear();
    const grpc::Status status =
        grpc::SerializationTraits<v1::DiagnoseResponse>::Serialize(response_, &to_send_, &owned);
    if (!status.ok()) return absl::InternalError(status.error_message());
    deferred_ = more;
    sending_ = true;
    Write(&to_send_);
    return absl::OkStatus();
  }

  // Leaves before ending, so that a client which has seen the end finds the plant disconnected.
  void Conclude(const absl::Status& status) {
    ended_ = true;
    if (session_) std::exchange(session_, nullptr)->Leave(ticket_);
    End(status);
  }

  Backend& backend_;
  const CallContext& context_;
  const Caller caller_;
  grpc::ByteBuffer received_, to_send_;
  std::atomic<Inbox> inbox_ = kEmpty;
  std::atomic<bool> sending_ = false, ended_ = false;
  std::atomic<bool> deferred_ = false;  // There is work for when the write has gone out.

  std::mutex work_mutex_;
  v1::DiagnoseRequest request_;
  int next_frame_ = 0;
  size_t request_bytes_ = 0;
  double request_seconds_ = 0;
  double seconds_per_byte_ = 1;  // Of the last batch. The first is taken to be slow.
  v1::DiagnoseResponse response_;
  bool answering_ = false;  // The response is to a request.
  Session::Awaited awaited_;
  int64_t told_durable_ = -1;
  std::string plant_;
  std::shared_ptr<Session> session_;
  Session::Ticket ticket_ = 0;
};

class DiagnosisService final : public RawDiagnosisService {
 public:
  explicit DiagnosisService(Backend& backend) : backend_(backend) {}

  DiagnoseReactor* Diagnose(CallContext* context) override {
    return DiagnoseCall::Start(backend_, *context);
  }

 private:
  Backend& backend_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeDiagnosisService(Backend& backend) {
  return std::make_unique<DiagnosisService>(backend);
}

}  // namespace faultline
