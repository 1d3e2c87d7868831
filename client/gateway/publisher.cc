#include "client/files/event_fields.h"
#include "client/gateway/alarm_calls.h"
#include "client/gateway/station.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr double kSecondsBetweenMarks = 10;

// The mark moves only when the broker has an event, so a crash between the two repeats that one.
absl::Status PublishEvents(Station& station, const v1::WatchAlarmsResponse& response,
                           PublishedMark& mark) {
  mark.history = response.history_id();
  for (const v1::AlarmEvent& event : response.events()) {
    if (mark.skipping && SecondsSince1970(event.record_time()) <= mark.recorded) continue;
    if (!station.outbox.Send(station.host.describe(event))) return absl::CancelledError("");
    station.tally.Add(Tallied::kEvents);
    mark = {response.history_id(), event.cursor(), SecondsSince1970(event.record_time()), false};
    RETURN_IF_ERROR(station.spool.SetMark(mark));
  }
  mark.cursor = response.cursor();
  return absl::OkStatus();
}

}  // namespace

absl::Status RunPublisher(Station& station, const Client& client) {
  std::optional<PublishedMark> stored;
  // The feeder sets the first.
  do {
    ASSIGN_OR_RETURN(stored, station.spool.ReadMark());
  } while (!stored && station.stop.Sleep(0.05));
  if (!stored) return absl::OkStatus();
  PublishedMark& mark = *stored;
  // The feeder tells of outages.
  Trouble outage(kSilentVoice), trouble(station.host.voice);
  int64_t saved_cursor = mark.cursor;
  double save_at = 0;
  while (true) {
    v1::WatchAlarmsRequest request;
    request.set_plant(station.options.plant);
    request.set_after_cursor(mark.cursor);
    request.set_history_id(mark.history);
    int64_t oldest = 1;
    const auto publish = [&](const v1::WatchAlarmsResponse& response) {
      trouble.End("Alarm events are published again.");
      RETURN_IF_ERROR(PublishEvents(station, response, mark));
      // Other plants' events move the cursor too, or it would fall out of the history.
      if (mark.cursor == saved_cursor || SteadySeconds() < save_at) return absl::OkStatus();
      saved_cursor = mark.cursor;
      save_at = SteadySeconds() + kSecondsBetweenMarks;
      return station.spool.SetMark(mark);
    };
    const absl::Status status =
        WatchUntilStopped(client.link(), request, publish, station.stop, &oldest);
    if (station.stop.raised()) return absl::OkStatus();
    if (absl::IsOutOfRange(status)) {
      station.host.voice.warn(
          "the server no longer has the last alarm event that was published, so some may be "
          "missing. Publishing goes on with the newer ones that it has");
      mark = {"", oldest - 1, mark.recorded, true};
    }
    const bool told = IsServerOutage(status) || absl::IsOutOfRange(status);
    AwaitServer(client.link(), (told ? outage : trouble).Report(ServerTrouble(status)),
                station.stop);
  }
}

}  // namespace faultline
