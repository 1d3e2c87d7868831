#include "server/results_watch.h"

#include "core/model/field_error.h"
#include "server/cluster/results_relay.h"
#include "server/live_trace.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr double kDefaultPointsPerSecond = 100, kMostPointsPerSecond = 1000;
// By then, a dead server's plants should have been adopted.
constexpr std::chrono::seconds kLongestSearch(4 * Membership::kLeaseSeconds);

// Looks at the plant's trace at every beat, so the plant's stream does nothing for a watcher. If
// another server holds the plant, it relays that one's responses, and follows the plant as it
// moves.
class ResultsCall final : public StreamingCall<ResultsCall, ResultsReactor> {
 public:
  ResultsCall(Backend& backend, CallContext& context, const v1::WatchResultsRequest& request)
      : backend_(backend),
        caller_(backend.access->CallerOf(context)),
        origin_(context),
        request_(request),
        plant_(request_.plant()),
        rate_(request.points_per_second() == 0 ? kDefaultPointsPerSecond
                                               : request.points_per_second()) {}

  void Begin() {
    absl::Status refusal = caller_.May(Right::kRead, plant_);
    refusal.Update(backend_.AddWatcher());
    if (!(rate_ >= 1 && rate_ <= kMostPointsPerSecond)) {
      refusal.Update(FieldError("points_per_second", "is ", rate_, ", but must be from 1 to ",
                                kMostPointsPerSecond));
    }
    if (!backend_.cluster) {
      const absl::StatusOr<std::shared_ptr<Session>> session = backend_.plants.Find(plant_);
      refusal.Update(session.status());
      session_ = session.value_or(nullptr);
    }
    if (!refusal.ok()) return End(refusal);
    Post(backend_.errands, &ResultsCall::Send);
  }

 private:
  void OnWritten() override { relay_ ? Post(backend_.errands, &ResultsCall::Send) : Await(); }
  void OnEnded() override { --backend_.watchers; }

  void Await() {
    UnlessEnded([this] {
      backend_.beat.Await(
          [call = shared_from_this()] { call->Post(call->backend_.errands, &ResultsCall::Send); });
    });
  }

  void Send() {
    if (const absl::Status refusal = caller_.May(Right::kRead, plant_); !refusal.ok())
      return End(refusal);
    if (!session_) {
      if (const absl::Status status = relay_ ? Relay() : Search(); !status.ok()) End(status);
      return;
    }
    const std::shared_ptr<const LiveTrace> trace = session_->trace();
    if (!trace && session_->lost()) {
      session_ = nullptr;
      found_at_ = Session::Clock::now();
      return Await();
    }
    if (!trace)
      return End(absl::NotFoundError(absl::StrCat("the plant \"", plant_, "\" has been deleted")));
    const Session::Clock::time_point now = Session::Clock::now();
    const double idle = Session::Seconds(now - sent_at_).count();
    if (trace != trace_.lock()) {
      trace_ = trace;
      last_frame_ = -1;
      response_ = trace->ReadAll();
    } else {
      if (idle * rate_ < 1) return Await();
      response_ = trace->ReadAfter(last_frame_, static_cast<size_t>(idle * rate_));
      if (!response_.has_trace() && idle < backend_.options.progress_mark) return Await();
    }
    if (response_.has_trace()) last_frame_ = *response_.trace().last_frames().rbegin();
    sent_at_ = now;
    Write(&response_);
  }

  absl::Status Search() {
    if (session_ = backend_.plants.Held(plant_); session_) {
      Post(backend_.errands, &ResultsCall::Send);
      return absl::OkStatus();
    }
    if (origin_.passed_on) return LossOfPlant(plant_, false);
    if (Session::Clock::now() - found_at_ > kLongestSearch) {
      return absl::UnavailableError(
          absl::StrCat("the server cannot reach one that holds the plant \"", plant_,
                       "\". See --advertise and --peer-ca", trouble_));
    }
    ASSIGN_OR_RETURN(const std::shared_ptr<grpc::Channel> owner,
                     backend_.cluster->OwnerOf(plant_, origin_));
    if (owner) relay_.emplace(owner, origin_, request_);
    Await();
    return absl::OkStatus();
  }

  absl::Status Relay() {
    absl::StatusOr<std::optional<v1::WatchResultsResponse>> next = relay_->Take();
    if (std::optional<v1::WatchResultsResponse>* response = next.ok() ? &*next : nullptr;
        response != nullptr && *response) {
      found_at_ = Session::Clock::now();
      response_ = std::move(**response);
      Write(&response_);
      return absl::OkStatus();
    }
    if (!next.ok()) {
      const absl::Status& end = next.status();
      if (!absl::IsUnavailable(end) && !absl::IsCancelled(end) && !absl::IsUnknown(end) &&
          !absl::IsInternal(end))
        return end;
      trouble_ = absl::StrCat(" (", end.message(), ")");
      relay_.reset();
    }
    Await();
    return absl::OkStatus();
  }

  Backend& backend_;
  const Caller caller_;
  const CallOrigin origin_;
  const v1::WatchResultsRequest request_;
  const std::string& plant_;
  const double rate_;
  std::shared_ptr<const Session> session_;
  std::optional<ResultsRelay> relay_;
  Session::Clock::time_point found_at_ = Session::Clock::now();
  std::string trouble_;
  std::weak_ptr<const LiveTrace> trace_;
  int64_t last_frame_ = -1;
  Session::Clock::time_point sent_at_;
  v1::WatchResultsResponse response_;
};

}  // namespace

ResultsReactor* StartResultsWatch(Backend& backend, CallContext& context,
                                  const v1::WatchResultsRequest& request) {
  return ResultsCall::Start(backend, context, request);
}

}  // namespace faultline
