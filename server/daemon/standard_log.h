// faultlined's log, on standard error.
#pragma once

#include "server/log.h"

namespace faultline {

// A JSON object a line, or plain text. gRPC's own messages go there too. A thread does the writing,
// and drops the oldest lines rather than let a slow reader hold the server up.
void StartStandardLog(bool json, LogLevel least);
// Writes what is queued.
void StopStandardLog();

}  // namespace faultline
