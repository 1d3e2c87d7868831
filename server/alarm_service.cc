#include "absl/strings/ascii.h"
#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "faultline/v1/alarm.grpc.pb.h"
#include "server/alarm_history.h"
#include "server/cluster/owner_call.h"
#include "server/services.h"
#include "server/store/timestamp.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kMaxCommentBytes = 2000;
constexpr int64_t kLongestShelfDays = 30;

// Control characters could forge a line of the history, or drive the terminal that shows it.
absl::Status CheckLine(absl::string_view text, absl::string_view field, size_t limit) {
  if (text.size() > limit)
    return FieldError(field, "has ", text.size(), " bytes, but the limit is ", limit);
  if (std::none_of(text.begin(), text.end(), absl::ascii_iscntrl)) return absl::OkStatus();
  return FieldError(field, "has a line break or another control character. Write it on one line");
}

template <typename Request>
absl::StatusOr<v1::OperatorAction> ActionOf(const Request& request, const Caller& caller) {
  RETURN_IF_ERROR(CheckLine(request.actor(), "actor", kMaxNameBytes));
  RETURN_IF_ERROR(CheckLine(request.comment(), "comment", kMaxCommentBytes));
  v1::OperatorAction action;
  action.set_token_name(caller.token_name());
  action.set_actor(std::string(absl::StripAsciiWhitespace(request.actor())));
  if (action.actor().empty()) action.set_actor(action.token_name());
  if (action.actor().empty())
    return FieldError("actor", "is missing. Say who is doing this; the command takes --by NAME");
  action.set_comment(std::string(absl::StripAsciiWhitespace(request.comment())));
  *action.mutable_record_time() = Now();
  return action;
}

absl::Status CheckShelf(const v1::ShelveAlarmRequest& request, const v1::OperatorAction& action) {
  const google::protobuf::Duration& duration = request.duration();
  const double days = (static_cast<double>(duration.seconds()) + 1e-9 * duration.nanos()) / 86400;
  if (!request.has_duration() || duration.seconds() < 0 || duration.nanos() < 0 ||
      duration.nanos() >= 1'000'000'000) {
    return FieldError("duration", "must be given: up to ", kLongestShelfDays,
                      " days, or zero to take the alarm off the shelf");
  }
  if (days > kLongestShelfDays)
    return FieldError("duration", "is ", days, " days, but the limit is ", kLongestShelfDays,
                      " days");
  if (days == 0 || !action.comment().empty()) return absl::OkStatus();
  return FieldError("comment", "is missing. Say why the alarm is set aside");
}

class AlarmService final : public v1::AlarmService::CallbackService {
 public:
  explicit AlarmService(Backend& backend) : backend_(backend) {}

  grpc::ServerWriteReactor<v1::WatchAlarmsResponse>* WatchAlarms(
      CallContext* context, const v1::WatchAlarmsRequest* request) override {
    return StartWatch(backend_, *context, *request);
  }

  UnaryReactor* ListAlarmEvents(CallContext* context, const v1::ListAlarmEventsRequest* request,
                                v1::ListAlarmEventsResponse* response) override {
    return AnswerOn(backend_.errands, CallerOf(context).May(Right::kRead, request->plant()),
                    context, response,
                    [=, this] { return ListEvents(*backend_.store, *context, *request); });
  }

  UnaryReactor* ListAlarms(CallContext* context, const v1::ListAlarmsRequest* request,
                           v1::ListAlarmsResponse* response) override {
    return AnswerOn(backend_.errands, CallerOf(context).May(Right::kRead, request->plant()),
                    context, response,
                    [=, this] { return ListStanding(*backend_.store, *request); });
  }

  UnaryReactor* AcknowledgeAlarm(CallContext* context, const v1::AcknowledgeAlarmRequest* request,
                                 v1::AlarmEvent* response) override {
    const auto pass = [=](auto& stub, auto* onward, auto done) {
      stub.AcknowledgeAlarm(onward, request, response, done);
    };
    return Handle(context, request, response, pass, [=](Session& session, const auto& action) {
      return session.Acknowledge(request->alarm(), request->seen_cursor(), action);
    });
  }

  UnaryReactor* ShelveAlarm(CallContext* context, const v1::ShelveAlarmRequest* request,
                            v1::AlarmEvent* response) override {
    const auto pass = [=](auto& stub, auto* onward, auto done) {
      stub.ShelveAlarm(onward, request, response, done);
    };
    return Handle(context, request, response, pass,
                  [=](Session& session, const auto& action) -> absl::StatusOr<v1::AlarmEvent> {
                    RETURN_IF_ERROR(CheckShelf(*request, action));
                    return session.Shelve(request->alarm(), request->duration(), action);
                  });
  }

 private:
  Caller CallerOf(const CallContext* context) const { return backend_.access->CallerOf(*context); }

  template <typename Request, typename Pass, typename Act>
  UnaryReactor* Handle(CallContext* context, const Request* request, v1::AlarmEvent* response,
                       Pass pass, Act act) {
    const Caller caller = CallerOf(context);
    return AnswerAtOwner<v1::AlarmService>(
        backend_, backend_.errands, caller.May(Right::kHandleAlarms, request->plant()),
        request->plant(), context, response, pass, [=, this]() -> absl::StatusOr<v1::AlarmEvent> {
          ASSIGN_OR_RETURN(const auto session, backend_.plants.Find(request->plant()));
          ASSIGN_OR_RETURN(const v1::OperatorAction action, ActionOf(*request, caller));
          return act(*session, action);
        });
  }

  Backend& backend_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeAlarmService(Backend& backend) {
  return std::make_unique<AlarmService>(backend);
}

}  // namespace faultline
