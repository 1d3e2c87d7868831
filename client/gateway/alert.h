// An alarm as an alert of Alertmanager's API, version 2.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace faultline {
namespace v1 {
class AlarmEvent;
}  // namespace v1

// They identify an alert, so none of them may change as an alarm is updated.
using AlertLabels = std::map<std::string, std::string>;

struct Alert {
  AlertLabels labels;
  std::map<std::string, std::string> annotations;
  double starts = 0;  // Seconds since 1970.
  bool firing = false;
};

// From "name=value" each. "severity" alone gets an empty value, which stands for the alarm's.
absl::StatusOr<AlertLabels> ParseAlertLabels(const std::vector<std::string>& texts);

// It fires while the alarm is open and not shelved.
Alert AlertOf(const v1::AlarmEvent& event, const AlertLabels& extra);

// The body of a POST. Those that fire expire after `lifetime` seconds.
std::string AlertsJson(const std::vector<Alert>& alerts, double now, double lifetime);

}  // namespace faultline
