#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "faultline/v1/alarm.grpc.pb.h"
#include "server/calls.h"
#include "server/paging.h"
#include "server/services.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Context = grpc::CallbackServerContext;
using WatchReactor = grpc::ServerWriteReactor<v1::WatchAlarmsResponse>;

constexpr int64_t kProgressStep = 10;

void NameOldestCursor(const AlarmLog& log, Context& context) {
  context.AddTrailingMetadata("faultline-oldest-cursor", absl::StrCat(log.oldest_cursor()));
}

// Holds a cursor and one response, however far behind its client is.
class WatchCall final : public StreamingCall<WatchCall, WatchReactor> {
 public:
  WatchCall(Backend& backend, Context& context, const v1::WatchAlarmsRequest& request)
      : backend_(backend),
        context_(context),
        plant_(request.plant()),
        history_(request.history()),
        cursor_(request.has_after_cursor() ? request.after_cursor() : backend.log.newest_cursor()) {
  }

  void Begin() {
    if (!history_.empty() && history_ != backend_.log.history()) {
      return Fail(
          absl::OutOfRangeError("history: is not this server's, which has lost the events since. "
                                "Start again after cursor 0"));
    }
    if (Fetch(0)) Respond();
  }

 private:
  void OnWritten() override { Await(); }
  void OnEnded() override { backend_.log.StopWaiting(this); }

  void Await() {
    // Under the call's lock, so that OnEnded cannot come first and leave this waiting for ever.
    UnlessEnded([this] {
      backend_.log.Await(this, cursor_, [call = shared_from_this()] {
        call->Post(call->backend_.streams, &WatchCall::Send);
      });
    });
  }

  void Send() {
    if (!Fetch(kLargestPage)) return;
    // A quiet plant's watcher is told of progress, or others' events would leave its cursor too
    // old.
    if (response_.events().empty() && cursor_ - sent_cursor_ < kProgressStep) return Await();
    Respond();
  }

  void Respond() {
    response_.set_cursor(sent_cursor_ = cursor_);
    response_.set_history(backend_.log.history());
    Write(&response_);
  }

  void Fail(const absl::Status& status) {
    UnlessEnded([this] { NameOldestCursor(backend_.log, context_); });
    End(status);
  }

  bool Fetch(int limit) {
    response_.Clear();
    const absl::StatusOr<int64_t> cursor =
        backend_.log.Read(plant_, cursor_, limit, *response_.mutable_events());
    if (!cursor.ok()) Fail(cursor.status());
    cursor_ = cursor.value_or(cursor_);
    return cursor.ok();
  }

  Backend& backend_;
  Context& context_;
  const std::string plant_, history_;
  int64_t cursor_;
  int64_t sent_cursor_ = 0;
  v1::WatchAlarmsResponse response_;
};

absl::StatusOr<v1::ListAlarmEventsResponse> ListEvents(const AlarmLog& log,
                                                       const v1::ListAlarmEventsRequest& request) {
  ASSIGN_OR_RETURN(const int size, PageSize(request.page_size()));
  std::optional<int64_t> after;
  if (request.has_after_cursor()) after = request.after_cursor();
  if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &after.emplace()))
    return BadPageToken();
  v1::ListAlarmEventsResponse response;
  ASSIGN_OR_RETURN(const int64_t cursor,
                   log.Read(request.plant(), after, size, *response.mutable_events()));
  if (cursor < log.newest_cursor()) response.set_next_page_token(absl::StrCat(cursor));
  return response;
}

// A page token is the last alarm's number, a dot, and its plant in base 64.
absl::StatusOr<v1::ListAlarmsResponse> ListOpen(const AlarmLog& log,
                                                const v1::ListAlarmsRequest& request) {
  ASSIGN_OR_RETURN(const int size, PageSize(request.page_size()));
  AlarmLog::AlarmKey after;
  if (const absl::string_view token = request.page_token(); !token.empty()) {
    const size_t dot = token.find('.');
    if (dot == absl::string_view::npos || !absl::SimpleAtoi(token.substr(0, dot), &after.second) ||
        !absl::WebSafeBase64Unescape(token.substr(dot + 1), &after.first)) {
      return BadPageToken();
    }
  }
  v1::ListAlarmsResponse response;
  response.set_cursor(log.newest_cursor());
  response.set_history(log.history());
  if (log.ReadOpen(request.plant(), after, size, *response.mutable_alarms())) {
    const v1::AlarmEvent& last = *response.alarms().rbegin();
    response.set_next_page_token(
        absl::StrCat(last.alarm(), ".", absl::WebSafeBase64Escape(last.plant())));
  }
  return response;
}

class AlarmService final : public v1::AlarmService::CallbackService {
 public:
  explicit AlarmService(Backend& backend) : backend_(backend) {}

  WatchReactor* WatchAlarms(Context* context, const v1::WatchAlarmsRequest* request) override {
    return WatchCall::Start(backend_, *context, *request);
  }

  grpc::ServerUnaryReactor* ListAlarmEvents(Context* context,
                                            const v1::ListAlarmEventsRequest* request,
                                            v1::ListAlarmEventsResponse* response) override {
    auto page = ListEvents(backend_.log, *request);
    if (absl::IsOutOfRange(page.status())) NameOldestCursor(backend_.log, *context);
    return Answer(context->DefaultReactor(), response, std::move(page));
  }

  grpc::ServerUnaryReactor* ListAlarms(Context* context, const v1::ListAlarmsRequest* request,
                                       v1::ListAlarmsResponse* response) override {
    return Answer(context->DefaultReactor(), response, ListOpen(backend_.log, *request));
  }

 private:
  Backend& backend_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeAlarmService(Backend& backend) {
  return std::make_unique<AlarmService>(backend);
}

}  // namespace faultline
