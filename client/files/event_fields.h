// An alarm event's fields, as the command's output and alerts both give them.
#pragma once

#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "faultline/v1/alarm.pb.h"

namespace faultline {

// "CLEAR_REASON_NEW_RUN" is "new_run". A value from a newer server has no name.
inline std::string EnumWord(absl::string_view name, absl::string_view prefix = "") {
  return name.empty() ? "unknown" : absl::AsciiStrToLower(absl::StripPrefix(name, prefix));
}

inline std::string KindName(v1::FaultEstimate::Kind kind) {
  return EnumWord(v1::FaultEstimate::Kind_Name(kind), "KIND_");
}

inline std::string SeverityName(const v1::AlarmEvent& event) {
  return EnumWord(v1::Severity_Name(event.severity()), "SEVERITY_");
}

inline std::string StateName(const v1::AlarmEvent& event) {
  return EnumWord(v1::AlarmEvent::State_Name(event.state()), "STATE_");
}

inline bool HasFault(const v1::AlarmEvent& event) {
  return !event.candidates().empty() && !event.candidates(0).faults().empty();
}

// Empty unless it HasFault.
inline const v1::FaultEstimate& Likeliest(const v1::AlarmEvent& event) {
  return HasFault(event) ? event.candidates(0).faults(0) : v1::FaultEstimate::default_instance();
}

inline double SecondsSince1970(const google::protobuf::Timestamp& time) {
  return static_cast<double>(time.seconds()) + 1e-9 * time.nanos();
}

}  // namespace faultline
