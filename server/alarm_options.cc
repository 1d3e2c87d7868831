#include "server/alarm_options.h"

#include "core/model/field_error.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// An explanation this many times less likely than the best does not set the severity.
constexpr double kSeverityOdds = 25;

absl::Status CheckSeverity(v1::Severity severity, const std::string& owner) {
  if (v1::Severity_IsValid(severity)) return absl::OkStatus();
  return FieldError(owner + ".severity", "is ", severity,
                    ", but must be low, medium, high or critical");
}

template <typename Items>
absl::Status CheckSeverities(const Items& items, absl::string_view field) {
  for (int i = 0; i < items.size(); ++i)
    RETURN_IF_ERROR(CheckSeverity(items[i].severity(), Element(field, i)));
  return absl::OkStatus();
}

template <typename Items>
void NoteSeverities(const Items& items, std::map<std::string, v1::Severity>& severities) {
  for (const auto& item : items) {
    if (item.severity() != v1::SEVERITY_UNSPECIFIED) severities[item.name()] = item.severity();
  }
}

}  // namespace

absl::Status CheckAlarmOptions(const v1::Plant& plant) {
  if (const double after = plant.alarms().silent_after(); !(after >= 0 && after <= 1e12)) {
    return FieldError("alarms.silent_after", "is ", after,
                      ", but must be a number of seconds, or 0 for never");
  }
  RETURN_IF_ERROR(CheckSeverities(plant.inputs(), "inputs"));
  RETURN_IF_ERROR(CheckSeverities(plant.outputs(), "outputs"));
  RETURN_IF_ERROR(CheckSeverities(plant.faults(), "faults"));
  return CheckSeverity(plant.alarms().severity(), "alarms");
}

AlarmOptions::AlarmOptions(const v1::Plant& plant) {
  const v1::AlarmOptions& alarms = plant.alarms();
  if (alarms.severity() != v1::SEVERITY_UNSPECIFIED) default_ = alarms.severity();
  NoteSeverities(plant.inputs(), channels_);
  NoteSeverities(plant.outputs(), channels_);
  NoteSeverities(plant.faults(), faults_);
  silent_after_ = alarms.has_silent_after() ? alarms.silent_after()
                                            : std::max(silent_after_, 10 * plant.sample_time());
}

v1::Severity AlarmOptions::SeverityOf(const v1::AlarmEvent& event) const {
  v1::Severity worst = v1::SEVERITY_UNSPECIFIED;
  for (const v1::Explanation& explanation : event.candidates()) {
    if (explanation.probability() * kSeverityOdds < event.candidates(0).probability()) continue;
    for (const v1::FaultEstimate& fault : explanation.faults()) {
      if (fault.in_other_alarm()) continue;
      const auto named = faults_.find(fault.fault());
      const auto placed =
          channels_.find(fault.has_across() ? fault.across().channel() : fault.channel());
      worst = std::max(worst, named != faults_.end()      ? named->second
                              : placed != channels_.end() ? placed->second
                                                          : default_);
    }
  }
  return worst == v1::SEVERITY_UNSPECIFIED ? default_ : worst;
}

}  // namespace faultline
