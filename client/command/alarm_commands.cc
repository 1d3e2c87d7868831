#include "absl/strings/str_cat.h"
#include "client/command/connection.h"
#include "client/command/output.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The history may outlive a plant, and a watch may precede it, so a wrong name is no error.
void WarnIfUnknown(const Connection& server, const std::string& plant) {
  if (plant.empty()) return;
  if (const absl::Status status = server->GetPlant(plant).status(); absl::IsNotFound(status))
    PrintWarning(status.message());
}

}  // namespace

absl::Status Watch(const Invocation& invocation, const std::string& plant,
                   std::optional<int64_t> after_cursor) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  WarnIfUnknown(server, plant);
  v1::WatchAlarmsRequest request;
  request.set_plant(plant);
  if (after_cursor) request.set_after_cursor(*after_cursor);
  std::optional<int64_t> cursor;
  absl::Status status = server->WatchAlarms(request, [&](const v1::WatchAlarmsResponse& response) {
    if (!cursor)
      PrintNote(absl::StrCat("Watching for alarm events after cursor ", response.cursor(), "."));
    for (const v1::AlarmEvent& event : response.events())
      RETURN_IF_ERROR(PrintEvent(event, invocation.json));
    cursor = response.cursor();
    return absl::OkStatus();
  });
  if (!cursor || absl::IsOutOfRange(status)) return status;
  return {status.code(),
          absl::StrCat("the watch ended after cursor ", *cursor, ": ", status.message())};
}

absl::Status ListAlarms(const Invocation& invocation, const std::string& plant, bool active) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  WarnIfUnknown(server, plant);
  const auto print = [&](const v1::AlarmEvent& event) {
    return PrintEvent(event, invocation.json);
  };
  return active ? server->ListAlarms(plant, print) : server->ListAlarmEvents(plant, print);
}

}  // namespace faultline
