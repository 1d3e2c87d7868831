// What a plant says of its alarms that only the server needs: their severities, and its silence.
#pragma once

#include <map>
#include <string>

#include "absl/status/status.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

// Fails with InvalidArgument, naming the field.
absl::Status CheckAlarmOptions(const v1::Plant& plant);

class AlarmOptions {
 public:
  AlarmOptions() = default;
  explicit AlarmOptions(const v1::Plant& plant);

  // Of faults that the data cannot tell apart, the worst decides.
  v1::Severity SeverityOf(const v1::AlarmEvent& event) const;
  // In seconds; 0 is never.
  double silent_after() const { return silent_after_; }

 private:
  v1::Severity default_ = v1::SEVERITY_MEDIUM;
  std::map<std::string, v1::Severity> faults_, channels_;
  double silent_after_ = 60;
};

}  // namespace faultline
