#include "client/gateway/alert_sink.h"

#include "client/gateway/alarm_calls.h"
#include "status/propagate.h"

namespace faultline {

absl::StatusOr<std::unique_ptr<AlertSink>> AlertSink::Create(const AlertOptions& options,
                                                             Voice voice) {
  std::unique_ptr<AlertSink> sink(new AlertSink(voice));
  ASSIGN_OR_RETURN(sink->labels_, ParseAlertLabels(options.labels));
  for (const std::string& url : options.urls) {
    ASSIGN_OR_RETURN(sink->managers_.emplace_back(), Alertmanager::Start(url, options, voice));
  }
  return sink;
}

AlertSink::~AlertSink() {
  stop_.Raise();
  if (thread_.joinable()) thread_.join();
}

void AlertSink::Follow(const Link& link, const std::string& plant) {
  if (managers_.empty()) return;
  thread_ = std::thread([this, link, plant] {
    // The command that it serves tells of outages.
    Trouble outage(kSilentVoice), refusal(voice_);
    for (absl::Status status = Mirror(link, plant); !stop_.raised(); status = Mirror(link, plant)) {
      const bool told = IsServerOutage(status) || absl::IsOutOfRange(status);
      AwaitServer(link, (told ? outage : refusal).Report("alerts: " + ServerTrouble(status)),
                  stop_);
    }
  });
}

absl::Status AlertSink::Mirror(const Link& link, const std::string& plant) {
  // Those that have cleared may have been firing when an earlier sink stopped.
  ASSIGN_OR_RETURN(const v1::ListAlarmsResponse listed, ListOpenAlarms(link, plant, true, stop_));
  std::map<AlarmKey, Alert> gone = firing_;
  for (const v1::AlarmEvent& event : listed.alarms()) {
    gone.erase({event.plant(), event.alarm()});
    Apply(event);
  }
  for (const auto& [key, alert] : gone) {
    firing_.erase(key);
    Resolve(alert);
  }
  v1::WatchAlarmsRequest request;
  request.set_plant(plant);
  request.set_after_cursor(listed.cursor());
  request.set_history_id(listed.history_id());
  const auto apply = [this](const v1::WatchAlarmsResponse& response) {
    for (const v1::AlarmEvent& event : response.events()) Apply(event);
    return absl::OkStatus();
  };
  return WatchUntilStopped(link, request, apply, stop_);
}

void AlertSink::Apply(const v1::AlarmEvent& event) {
  if (event.type() == v1::AlarmEvent::TYPE_UNSPECIFIED) return;
  Alert alert = AlertOf(event, labels_);
  const AlarmKey key{event.plant(), event.alarm()};
  if (const auto earlier = firing_.extract(key)) {
    if (earlier.mapped().labels == alert.labels) {
      alert.starts = earlier.mapped().starts;
    } else {
      Resolve(earlier.mapped());
    }
  }
  if (alert.firing) firing_[key] = alert;
  Tell(alert);
}

void AlertSink::Tell(const Alert& alert) {
  for (const auto& manager : managers_) manager->Set(alert);
}

void AlertSink::Resolve(Alert alert) {
  alert.firing = false;
  Tell(alert);
}

}  // namespace faultline
