#include "client/gateway/alert.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "client/files/event_fields.h"
#include "client/files/text.h"
#include "nlohmann/json.hpp"

namespace faultline {
namespace {

std::string Rfc3339(double seconds) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::UnixEpoch() + absl::Seconds(seconds),
                          absl::UTCTimeZone());
}

}  // namespace

absl::StatusOr<AlertLabels> ParseAlertLabels(const std::vector<std::string>& texts) {
  AlertLabels labels;
  for (const std::string& text : texts) {
    const std::string name = text.substr(0, text.find('='));
    const std::string value = text.substr(std::min(text.size(), name.size() + 1));
    const auto allowed = [](char c) { return absl::ascii_isalnum(c) || c == '_'; };
    if (name.empty() || absl::ascii_isdigit(name[0]) ||
        !std::all_of(name.begin(), name.end(), allowed) || (value.empty() && text != "severity")) {
      return absl::InvalidArgumentError(absl::StrCat(
          "--alert-label: ", Quoted(text),
          " must be NAME=VALUE, with letters, digits and _ in the name, or else severity"));
    }
    if (name == "plant" || name == "alarm") {
      return absl::InvalidArgumentError(
          absl::StrCat("--alert-label: ", name, " tells the alerts apart, and cannot be set"));
    }
    labels[name] = value;
  }
  return labels;
}

Alert AlertOf(const v1::AlarmEvent& event, const AlertLabels& extra) {
  const std::string severity = SeverityName(event);
  Alert alert{extra, {}, SecondsSince1970(event.record_time()), event.open() && !event.has_shelf()};
  for (auto& [name, value] : alert.labels) value = value.empty() ? severity : value;
  alert.labels.insert({{"alertname", event.alarm() == 0 ? "FaultlineSilence" : "FaultlineAlarm"},
                       {"plant", event.plant()},
                       {"alarm", absl::StrCat(event.alarm())}});
  auto& notes = alert.annotations;
  notes["summary"] = event.summary();
  notes["severity"] = severity;
  notes["state"] = StateName(event);
  notes["acknowledged_by"] = event.acknowledgement().actor();
  if (HasFault(event)) {
    const v1::FaultEstimate& fault = Likeliest(event);
    notes["fault"] = fault.fault();
    notes["kind"] = KindName(fault.kind());
    notes["channel"] = fault.channel();
    notes["onset_frame"] = absl::StrCat(fault.onset_frame());
    notes["size"] = fault.has_size() ? absl::StrCat(fault.size()) : "";
    notes["unit"] = fault.unit();
  }
  std::erase_if(notes, [](const auto& note) { return note.second.empty(); });
  return alert;
}

std::string AlertsJson(const std::vector<Alert>& alerts, double now, double lifetime) {
  nlohmann::json list = nlohmann::json::array();
  for (const Alert& alert : alerts) {
    // An end that Alertmanager's clock has not reached would resolve nothing.
    const double ends = alert.firing ? now + lifetime : now - 1;
    list.push_back({{"labels", alert.labels},
                    {"annotations", alert.annotations},
                    {"startsAt", Rfc3339(std::min({alert.starts, now, ends}))},
                    {"endsAt", Rfc3339(ends)}});
  }
  return list.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace faultline
