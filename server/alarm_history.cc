#include "server/alarm_history.h"

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "server/paging.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using WatchReactor = grpc::ServerWriteReactor<v1::WatchAlarmsResponse>;

// What a watcher that never reads holds.
constexpr size_t kWatchBytes = size_t{128} << 10U;
// A quiet plant's watcher is told of so much progress at once, or others' events would leave its
// cursor too old.
constexpr int64_t kProgressStep = 10;

absl::Status CheckCursor(int64_t cursor, CursorRange kept) {
  if (cursor >= kept.forgotten && cursor <= kept.newest) return absl::OkStatus();
  return absl::OutOfRangeError(
      absl::StrCat(cursor < kept.forgotten
                       ? absl::StrCat("the events after cursor ", cursor, " are no longer all kept")
                       : absl::StrCat("cursor ", cursor, " is past the newest, ", kept.newest,
                                      ", so it is from another history"),
                   ". The oldest is ", kept.forgotten + 1, "; resume after ", kept.forgotten));
}

void NameOldestCursor(CursorRange kept, CallContext& context) {
  context.AddTrailingMetadata("faultline-oldest-cursor", absl::StrCat(kept.forgotten + 1));
}

class WatchCall final : public StreamingCall<WatchCall, WatchReactor> {
 public:
  WatchCall(Backend& backend, CallContext& context, const v1::WatchAlarmsRequest& request)
      : backend_(backend),
        context_(context),
        caller_(backend.access->CallerOf(context)),
        plant_(request.plant()),
        history_(request.history_id()),
        cursor_(request.has_after_cursor() ? request.after_cursor()
                                           : backend.journal.kept().newest) {}

  void Begin() {
    absl::Status refusal = caller_.May(Right::kRead, plant_);
    refusal.Update(backend_.AddWatcher());
    if (!refusal.ok()) return End(refusal);
    const CursorRange kept = backend_.journal.kept();
    if (history_.empty() || history_ == backend_.store->history())
      return Post(backend_.errands, &WatchCall::Send);
    Fail(absl::OutOfRangeError(
             absl::StrCat("history_id: is not this server's, whose store is new or "
                          "has been restored. The oldest is ",
                          kept.forgotten + 1, "; start again after cursor ", kept.forgotten)),
         kept);
  }

 private:
  using Clock = std::chrono::steady_clock;

  void OnWritten() override { Await(); }
  void OnEnded() override {
    backend_.journal.StopWaiting(this);
    --backend_.watchers;
  }

  void Await() {
    // Under the call's lock, so that OnEnded cannot come first and leave this waiting for ever.
    UnlessEnded([this] {
      backend_.journal.Await(this, cursor_, [call = shared_from_this()] {
        call->Post(call->backend_.errands, &WatchCall::Send);
      });
    });
  }

  void Send() {
    if (const absl::Status refusal = caller_.May(Right::kRead, plant_); !refusal.ok())
      return End(refusal);
    // The first response has no events.
    const PageLimit limit{sent_at_ ? kLargestPage : 0, kWatchBytes};
    absl::StatusOr<EventPage> page = backend_.store->ReadEvents(plant_, cursor_, limit);
    if (!page.ok()) return End(page.status());
    if (const absl::Status lost = CheckCursor(cursor_, page->kept); !lost.ok())
      return Fail(lost, page->kept);
    const std::string problem(backend_.journal.health().message());
    if (sent_at_) {
      cursor_ = page->cursor;
      const std::chrono::duration<double> idle = Clock::now() - *sent_at_;
      if (page->events.empty() && problem == response_.store_problem() &&
          cursor_ - response_.cursor() < kProgressStep &&
          idle.count() < backend_.options.progress_mark / 2)
        return Await();
    }
    sent_at_ = Clock::now();
    response_.mutable_events()->Swap(&page->events);
    response_.set_cursor(cursor_);
    response_.set_store_problem(problem);
    response_.set_history_id(backend_.store->history());
    Write(&response_);
  }

  void Fail(const absl::Status& status, CursorRange kept) {
    UnlessEnded([&] { NameOldestCursor(kept, context_); });
    End(status);
  }

  Backend& backend_;
  CallContext& context_;
  const Caller caller_;
  const std::string plant_, history_;
  int64_t cursor_;
  std::optional<Clock::time_point> sent_at_;
  v1::WatchAlarmsResponse response_;
};

}  // namespace

WatchReactor* StartWatch(Backend& backend, CallContext& context,
                         const v1::WatchAlarmsRequest& request) {
  return WatchCall::Start(backend, context, request);
}

absl::StatusOr<v1::ListAlarmEventsResponse> ListEvents(Store& store, CallContext& context,
                                                       const v1::ListAlarmEventsRequest& request) {
  ASSIGN_OR_RETURN(const int size, PageSize(request.page_size()));
  std::optional<int64_t> after;
  if (request.has_after_cursor()) after = request.after_cursor();
  if (!request.page_token().empty() && !absl::SimpleAtoi(request.page_token(), &after.emplace()))
    return BadPageToken();
  ASSIGN_OR_RETURN(EventPage page,
                   store.ReadEvents(request.plant(), after.value_or(0), {size, kResponseBytes}));
  if (absl::Status lost = CheckCursor(after.value_or(page.kept.forgotten), page.kept); !lost.ok()) {
    NameOldestCursor(page.kept, context);
    return lost;
  }
  v1::ListAlarmEventsResponse response;
  response.mutable_events()->Swap(&page.events);
  if (page.cursor < page.kept.newest) response.set_next_page_token(absl::StrCat(page.cursor));
  return response;
}

// A page token is the last alarm's number, a dot, and its plant in base 64.
absl::StatusOr<v1::ListAlarmsResponse> ListStanding(Store& store,
                                                    const v1::ListAlarmsRequest& request) {
  ASSIGN_OR_RETURN(const int size, PageSize(request.page_size()));
  AlarmQuery query{.plant = request.plant(), .show_cleared = request.show_cleared()};
  if (const absl::string_view token = request.page_token(); !token.empty()) {
    const size_t dot = token.find('.');
    if (dot == absl::string_view::npos ||
        !absl::SimpleAtoi(token.substr(0, dot), &query.after.second) ||
        !absl::WebSafeBase64Unescape(token.substr(dot + 1), &query.after.first)) {
      return BadPageToken();
    }
  }
  ASSIGN_OR_RETURN(AlarmPage page, store.ReadAlarms(query, {size, kResponseBytes}));
  v1::ListAlarmsResponse response;
  response.set_cursor(page.newest);
  response.set_history_id(store.history());
  if (page.more) {
    const v1::AlarmEvent& last = *page.alarms.rbegin();
    response.set_next_page_token(
        absl::StrCat(last.alarm(), ".", absl::WebSafeBase64Escape(last.plant())));
  }
  response.mutable_alarms()->Swap(&page.alarms);
  return response;
}

}  // namespace faultline
