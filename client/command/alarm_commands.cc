#include <pwd.h>
#include <unistd.h>

#include <cmath>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/command/connection.h"
#include "client/command/event_output.h"
#include "client/command/output.h"
#include "client/gateway/alert_sink.h"
#include "google/protobuf/util/time_util.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The history may outlive a plant, and a watch may precede it, so a wrong name is no error.
void WarnIfUnknown(const Connection& server, const std::string& plant) {
  if (plant.empty()) return;
  if (const absl::Status status = server->GetPlant(plant).status(); absl::IsNotFound(status))
    PrintWarning(status.message());
}

bool NeedsAcknowledgement(const v1::AlarmEvent& event) {
  return event.state() == v1::AlarmEvent::STATE_UNACKNOWLEDGED ||
         event.state() == v1::AlarmEvent::STATE_CLEARED_UNACKNOWLEDGED;
}

// With a token, the server knows who it is.
template <typename Request>
Request RequestFor(const Connection& server, const HandleOptions& options) {
  Request request;
  request.set_plant(options.plant);
  request.set_alarm(options.alarm.value_or(0));
  request.set_comment(options.comment);
  request.set_actor(options.actor);
  const passwd* user = getpwuid(geteuid());
  if (options.actor.empty() && !server.has_token() && user != nullptr)
    request.set_actor(user->pw_name);
  return request;
}

}  // namespace

absl::Status Watch(const Invocation& invocation, const WatchOptions& options) {
  AlertOptions alerts = options.alerts;
  alerts.insecure = invocation.insecure;
  ASSIGN_OR_RETURN(const auto sink, AlertSink::Create(alerts, {PrintNote, PrintWarning}));
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation, options.patience));
  sink->Follow(server.client().link(), options.plant);
  WarnIfUnknown(server, options.plant);
  v1::WatchAlarmsRequest request;
  request.set_plant(options.plant);
  if (options.after) request.set_after_cursor(*options.after);
  std::optional<int64_t> cursor;
  std::string problem;
  const auto print = [&](const v1::WatchAlarmsResponse& response) {
    if (response.store_problem() != problem) {
      problem = response.store_problem();
      problem.empty() ? PrintNote("The server can write its store again.")
                      : PrintWarning(problem + ". Nothing is being diagnosed");
    }
    if (!cursor)
      PrintNote(absl::StrCat("Watching for alarm events after cursor ", response.cursor(), "."));
    for (const v1::AlarmEvent& event : response.events())
      RETURN_IF_ERROR(PrintEvent(event, invocation.json));
    cursor = response.cursor();
    return absl::OkStatus();
  };
  absl::Status status =
      server->WatchAlarms(request, print, PatienceOf(options.patience.value_or(INFINITY)));
  if (!cursor || absl::IsOutOfRange(status)) return status;
  return {status.code(),
          absl::StrCat("the watch ended after cursor ", *cursor, ": ", status.message())};
}

absl::Status ListAlarms(const Invocation& invocation, const AlarmsOptions& options) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  server.WarnOfStore();
  if (!options.active && !options.unacknowledged && !options.shelved) {
    WarnIfUnknown(server, options.plant);
    return server->ListAlarmEvents(options.plant, [&](const v1::AlarmEvent& event) {
      return PrintEvent(event, invocation.json);
    });
  }
  // A mistyped name must not pass for a plant without alarms.
  if (!options.plant.empty()) RETURN_IF_ERROR(server->GetPlant(options.plant).status());
  int64_t hidden = 0;
  std::multimap<v1::Severity, v1::AlarmEvent, std::greater<>> shown;
  const auto pick = [&](const v1::AlarmEvent& event) {
    if (event.has_shelf() ? options.shelved
                          : (options.active && event.open()) ||
                                (options.unacknowledged && NeedsAcknowledgement(event))) {
      shown.emplace(event.severity(), event);
    } else if (event.has_shelf() && event.open()) {
      ++hidden;
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(
      server->ListAlarms(options.plant, pick, options.unacknowledged || options.shelved));
  for (const auto& [severity, event] : shown)
    RETURN_IF_ERROR(PrintStanding(event, invocation.json));
  if (hidden > 0)
    PrintNote(
        absl::StrCat("Not shown: ", Count(hidden, "open alarm"), " on the shelf; see --shelved."));
  return absl::OkStatus();
}

absl::Status Acknowledge(const Invocation& invocation, const HandleOptions& options) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  auto request = RequestFor<v1::AcknowledgeAlarmRequest>(server, options);
  const auto acknowledge = [&] {
    ASSIGN_OR_RETURN(const v1::AlarmEvent event, server->AcknowledgeAlarm(request));
    const v1::OperatorAction& stored = event.acknowledgement();
    if (stored.comment() != absl::StripAsciiWhitespace(request.comment()) ||
        (!request.actor().empty() && stored.actor() != absl::StripAsciiWhitespace(request.actor())))
      PrintNote("It was acknowledged already, so this has not been recorded.");
    return PrintStanding(event, invocation.json);
  };
  if (options.alarm) return acknowledge();
  RETURN_IF_ERROR(server->GetPlant(options.plant).status());
  bool any = false;
  const auto each = [&](const v1::AlarmEvent& event) {
    if (!NeedsAcknowledgement(event)) return absl::OkStatus();
    any = true;
    request.set_alarm(event.alarm());
    return acknowledge();
  };
  RETURN_IF_ERROR(server->ListAlarms(options.plant, each, true));
  if (!any) PrintNote(absl::StrCat(options.plant, " has no unacknowledged alarms."));
  return absl::OkStatus();
}

absl::Status Shelve(const Invocation& invocation, const HandleOptions& options) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  auto request = RequestFor<v1::ShelveAlarmRequest>(server, options);
  *request.mutable_duration() = google::protobuf::util::TimeUtil::MillisecondsToDuration(
      static_cast<int64_t>(std::ceil(std::min(options.shelf_seconds, 1e10) * 1000)));
  ASSIGN_OR_RETURN(const v1::AlarmEvent event, server->ShelveAlarm(request));
  return PrintStanding(event, invocation.json);
}

}  // namespace faultline
