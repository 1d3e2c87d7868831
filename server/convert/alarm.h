// From the core's alarms to the API's events.
#pragma once

#include "core/diagnose/alarm.h"
#include "core/diagnose/diagnoser_design.h"
#include "faultline/v1/alarm.pb.h"

namespace faultline {

v1::FaultEstimate::Kind ToKind(FaultKind kind);

// Leaves the plant, revision, run and cursor to be filled in.
v1::AlarmEvent ToEvent(const AlarmChange& change, const DiagnoserDesign& design, int64_t frame,
                       double time);

}  // namespace faultline
