#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/model/field_error.h"
#include "faultline/v1/monitor.grpc.pb.h"
#include "server/calls.h"
#include "server/live_trace.h"
#include "server/paging.h"
#include "server/services.h"

namespace faultline {
namespace {

using ResultsReactor = grpc::ServerWriteReactor<v1::WatchResultsResponse>;

constexpr double kDefaultPointsPerSecond = 100, kMostPointsPerSecond = 1000;

// Looks at the plant's trace at every beat, so the plant's stream does nothing for a watcher.
class ResultsCall final : public StreamingCall<ResultsCall, ResultsReactor> {
 public:
  ResultsCall(Backend& backend, Caller caller, const v1::WatchResultsRequest& request)
      : backend_(backend),
        caller_(std::move(caller)),
        plant_(request.plant()),
        rate_(request.points_per_second() == 0 ? kDefaultPointsPerSecond
                                               : request.points_per_second()) {}

  void Begin() {
    absl::Status refusal = caller_.May(Right::kRead, plant_);
    refusal.Update(backend_.AddWatcher());
    if (!(rate_ >= 1 && rate_ <= kMostPointsPerSecond)) {
      refusal.Update(FieldError("points_per_second", "is ", rate_, ", but must be from 1 to ",
                                kMostPointsPerSecond));
    }
    const absl::StatusOr<std::shared_ptr<Session>> session = backend_.plants.Find(plant_);
    refusal.Update(session.status());
    if (!refusal.ok()) return End(refusal);
    session_ = *session;
    Post(backend_.errands, &ResultsCall::Send);
  }

 private:
  void OnWritten() override { Await(); }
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
    const std::shared_ptr<const LiveTrace> trace = session_->trace();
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

  Backend& backend_;
  const Caller caller_;
  const std::string plant_;
  const double rate_;
  std::shared_ptr<const Session> session_;
  std::weak_ptr<const LiveTrace> trace_;
  int64_t last_frame_ = -1;
  Session::Clock::time_point sent_at_;
  v1::WatchResultsResponse response_;
};

// When a listing began, and which plants there were.
struct FleetVersion {
  uint64_t roster = 0;
  Session::Clock::rep time = 0;

  static std::optional<FleetVersion> Parse(absl::string_view text) {
    const std::pair<absl::string_view, absl::string_view> parts = absl::StrSplit(text, '-');
    FleetVersion version;
    if (absl::SimpleAtoi(parts.first, &version.roster) &&
        absl::SimpleAtoi(parts.second, &version.time))
      return version;
    return std::nullopt;
  }
  std::string ToString() const { return absl::StrCat(roster, "-", time); }
};

// A page token is the version, a dot, and the last plant in base 64.
absl::StatusOr<v1::ListPlantStatesResponse> ListStates(const Backend& backend, const Caller& caller,
                                                       const v1::ListPlantStatesRequest& request) {
  std::optional<FleetVersion> version =
      FleetVersion{backend.plants.roster(), Session::Clock::now().time_since_epoch().count()};
  std::string after;
  if (!request.page_token().empty()) {
    const std::pair<absl::string_view, absl::string_view> parts =
        absl::StrSplit(request.page_token(), '.');
    version = FleetVersion::Parse(parts.first);
    if (!version || !absl::WebSafeBase64Unescape(parts.second, &after)) return BadPageToken();
  }
  const std::optional<FleetVersion> known = FleetVersion::Parse(request.since_version());
  if (!known && !request.since_version().empty())
    return FieldError("since_version", "is not the version of an earlier listing. Leave it empty");

  v1::ListPlantStatesResponse response;
  response.set_version(version->ToString());
  response.set_store_problem(std::string(backend.journal.health().message()));
  auto since = Session::Clock::time_point::min();
  if (known && known->roster == version->roster) {
    response.set_changes_only(true);
    since = Session::Clock::time_point(Session::Clock::duration(known->time));
  }
  size_t bytes = 0;
  for (const auto& session : backend.plants.All()) {
    if (session->name() <= after) continue;
    std::optional<v1::PlantState> state = session->StateIfChanged(since);
    if (!state || !caller.May(Right::kRead, session->name()).ok()) continue;
    if (bytes >= kResponseBytes) {
      response.set_next_page_token(absl::StrCat(
          response.version(), ".", absl::WebSafeBase64Escape(response.plants().rbegin()->name())));
      break;
    }
    bytes += (*response.add_plants() = *std::move(state)).ByteSizeLong();
  }
  return response;
}

class MonitorService final : public v1::MonitorService::CallbackService {
 public:
  explicit MonitorService(Backend& backend) : backend_(backend) {}

  UnaryReactor* ListPlantStates(CallContext* context, const v1::ListPlantStatesRequest* request,
                                v1::ListPlantStatesResponse* response) override {
    const Caller caller = backend_.access->CallerOf(*context);
    return AnswerOn(backend_.errands, caller.May(Right::kRead), context, response,
                    [=, this] { return ListStates(backend_, caller, *request); });
  }

  ResultsReactor* WatchResults(CallContext* context,
                               const v1::WatchResultsRequest* request) override {
    return ResultsCall::Start(backend_, backend_.access->CallerOf(*context), *request);
  }

 private:
  Backend& backend_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeMonitorService(Backend& backend) {
  return std::make_unique<MonitorService>(backend);
}

}  // namespace faultline
