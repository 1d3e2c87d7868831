#include "client/command/event_output.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "client/command/json.h"
#include "client/files/date_time.h"
#include "client/files/event_fields.h"

namespace faultline {
namespace {

constexpr const char* kIsoFormat = "%Y-%m-%dT%H:%M:%E*SZ";

std::string Date(double time, const char* format) {
  return absl::FormatTime(format, absl::FromUnixMillis(std::llround(time * 1000)),
                          absl::UTCTimeZone());
}

std::string When(int64_t frame, double time) {
  const double tick = std::abs(time) < 1 ? 1e6 : 1e3;
  time = std::round(time * tick) / tick + 0.0;
  return absl::StrCat(
      "frame ", frame, " (",
      IsDate(time) ? Date(time, "%Y-%m-%d %H:%M:%E*S") : absl::StrFormat("%.15g s", time), ")");
}

Json ToJson(const v1::FaultEstimate& fault) {
  Json json = {{"fault", OrNull(fault.fault())},
               {"kind", KindName(fault.kind())},
               {"channel", OrNull(fault.channel())},
               {"onset_frame", fault.onset_frame()},
               {"onset_time", fault.onset_time()},
               {"size", OrNullUnless(fault.has_size(), fault.size())},
               {"size_sd", OrNullUnless(fault.has_size(), fault.size_sd())},
               {"unit", OrNull(fault.unit())}};
  if (!fault.has_across()) return json;
  const int64_t first = fault.across().first_position(), last = fault.across().last_position();
  json.update(
      {{"position", (first + last) / 2}, {"first_position", first}, {"last_position", last}});
  return json;
}

std::string Stamp(const google::protobuf::Timestamp& time, const char* format = kIsoFormat) {
  return Date(SecondsSince1970(time), format);
}

Json ToJson(const v1::OperatorAction& action) {
  return {{"actor", OrNull(action.actor())},
          {"token_name", OrNull(action.token_name())},
          {"comment", OrNull(action.comment())},
          {"record_time", action.has_record_time() ? Json(Stamp(action.record_time())) : Json()}};
}

void AddHandling(const v1::AlarmEvent& event, Json& json) {
  json["severity"] = SeverityName(event);
  json["state"] = StateName(event);
  json["open"] = event.open();
  json["origin"] = EnumWord(v1::AlarmEvent::Origin_Name(event.origin()), "ORIGIN_");
  // The same frames print the same lines, so theirs carry nothing from the server's clock.
  if (event.origin() != v1::AlarmEvent::ORIGIN_FRAMES && event.type() != v1::AlarmEvent::CLEARED)
    json["record_time"] = Stamp(event.record_time());
  if (event.has_acknowledgement()) json["acknowledgement"] = ToJson(event.acknowledgement());
  if (event.has_unshelving()) json["unshelving"] = ToJson(event.unshelving());
  if (!event.has_shelf()) return;
  json["shelf"] = ToJson(event.shelf().action());
  json["shelf"]["expire_time"] = Stamp(event.shelf().expire_time());
}

Json ToJson(const v1::AlarmEvent& event, std::optional<int64_t> row) {
  Json json = {{"event", EnumWord(v1::AlarmEvent::Type_Name(event.type()))},
               {"plant", event.plant()},
               {"revision", event.revision()},
               {"alarm", event.alarm()},
               {"cursor", event.cursor()},
               {"frame", event.frame()},
               {"time", event.time()}};
  if (IsDate(event.time())) json["timestamp"] = Date(event.time(), kIsoFormat);
  if (row) json["row"] = *row;
  json.update(ToJson(Likeliest(event)));
  json["detectors"] = event.detectors();
  json["candidates"] = Json::array();
  for (const v1::Explanation& explanation : event.candidates()) {
    Json faults = Json::array();
    for (const v1::FaultEstimate& fault : explanation.faults()) {
      faults.push_back(ToJson(fault));
      if (fault.in_other_alarm()) faults.back()["in_other_alarm"] = true;
    }
    json["candidates"].push_back({{"faults", faults}, {"probability", explanation.probability()}});
  }
  json["summary"] = event.summary();
  if (event.clear_reason() != v1::AlarmEvent::CLEAR_REASON_UNSPECIFIED) {
    json["reason"] =
        EnumWord(v1::AlarmEvent::ClearReason_Name(event.clear_reason()), "CLEAR_REASON_");
  }
  AddHandling(event, json);
  return json;
}

absl::string_view WhyCleared(const v1::AlarmEvent& event) {
  switch (event.clear_reason()) {
    case v1::AlarmEvent::CLEAR_REASON_NEW_RUN:
      return "a new run began";
    case v1::AlarmEvent::CLEAR_REASON_PLANT_UPDATED:
      return "the plant was updated";
    case v1::AlarmEvent::CLEAR_REASON_PLANT_DELETED:
      return "the plant was deleted";
    case v1::AlarmEvent::CLEAR_REASON_STATE_LOST:
      return "the stored snapshot was damaged";
    default:
      return event.alarm() == 0 ? "the silence is over" : "the fault is gone";
  }
}

std::string By(const v1::OperatorAction& action) {
  const bool other = !action.token_name().empty() && action.token_name() != action.actor();
  return absl::StrCat(action.actor().empty() ? "" : " by " + action.actor(),
                      other ? " with the token " + action.token_name() : "",
                      action.comment().empty() ? "" : " (" + action.comment() + ")");
}

std::string Until(const v1::Shelf& shelf) {
  return " until " + Stamp(shelf.expire_time(), "%Y-%m-%d %H:%M:%S UTC");
}

std::string Account(const v1::AlarmEvent& event) {
  if (!event.open()) return absl::StrCat(WhyCleared(event), ". It was: ", event.summary(), ".");
  const v1::FaultEstimate& fault = Likeliest(event);
  return absl::StrCat(event.summary(), ". It began at ",
                      When(fault.onset_frame(), fault.onset_time()), ".");
}

std::string ToWords(const v1::AlarmEvent& event) {
  std::string head = absl::StrCat(event.plant(), ": alarm ", event.alarm(), " ",
                                  EnumWord(v1::AlarmEvent::Type_Name(event.type())));
  const std::string at = " at " + Stamp(event.record_time(), "%Y-%m-%d %H:%M:%S UTC");
  switch (event.type()) {
    case v1::AlarmEvent::TYPE_UNSPECIFIED:
      return absl::StrCat(event.plant(), ": alarm ", event.alarm(), ": ", event.summary(), ".");
    case v1::AlarmEvent::RETIRED:
      return absl::StrCat(head, at, ", as the plant was deleted: ", Account(event));
    case v1::AlarmEvent::ACKNOWLEDGED:
      return absl::StrCat(head, at, By(event.acknowledgement()), ": ", Account(event));
    case v1::AlarmEvent::SHELVED:
      return absl::StrCat(head, at, Until(event.shelf()), By(event.shelf().action()), ": ",
                          Account(event));
    case v1::AlarmEvent::UNSHELVED:
      return absl::StrCat(head, at, By(event.unshelving()), ": ", Account(event));
    default:
      const bool marked = event.open() && event.severity() != v1::SEVERITY_MEDIUM;
      return absl::StrCat(
          head, event.alarm() == 0 ? at : " at " + When(event.frame(), event.time()), ": ",
          Account(event), marked ? " Severity: " + SeverityName(event) + "." : "",
          event.has_shelf() ? " It is shelved." : "");
  }
}

}  // namespace

std::string EventJson(const v1::AlarmEvent& event) { return JsonLine(ToJson(event, std::nullopt)); }

absl::Status PrintEvent(const v1::AlarmEvent& event, bool json, std::optional<int64_t> row) {
  return json ? PrintJson(ToJson(event, row)) : PrintLine(ToWords(event));
}

absl::Status PrintStanding(const v1::AlarmEvent& event, bool json) {
  if (json) return PrintEvent(event, true);
  std::string state = event.open() ? "open" : "cleared";
  if (event.has_shelf()) {
    absl::StrAppend(&state, ", shelved", Until(event.shelf()), By(event.shelf().action()));
  } else if (event.has_acknowledgement()) {
    absl::StrAppend(&state, ", acknowledged", By(event.acknowledgement()));
  } else if (event.state() != v1::AlarmEvent::STATE_NORMAL) {
    absl::StrAppend(&state, ", unacknowledged");
  }
  return PrintLine(absl::StrCat(event.plant(), ": alarm ", event.alarm(), " (", SeverityName(event),
                                ") is ", state, ": ", Account(event)));
}

}  // namespace faultline
