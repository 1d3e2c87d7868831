// Alarm events, as a line of words or of JSON.
#pragma once

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "faultline/v1/alarm.pb.h"

namespace faultline {

// What PrintEvent prints as JSON, without the end of the line.
std::string EventJson(const v1::AlarmEvent& event);

// What happened. `row` is that of the event's frame in a log.
absl::Status PrintEvent(const v1::AlarmEvent& event, bool json,
                        std::optional<int64_t> row = std::nullopt);
// How the alarm stands after it. The JSON is the same.
absl::Status PrintStanding(const v1::AlarmEvent& event, bool json);

}  // namespace faultline
