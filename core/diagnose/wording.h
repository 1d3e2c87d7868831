// Alarms in an operator's words.
#pragma once

#include <string>

#include "core/diagnose/alarm.h"

namespace faultline {

// Such as "sensor tube_temp reads 1.5 degC high; or else actuator valve delivers 2 less than
// commanded".
std::string Summarize(const Alarm& alarm, const Plant& plant);

}  // namespace faultline
