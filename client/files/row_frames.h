// The frames of a log that has a row for each.
#pragma once

#include <memory>

#include "client/files/log_table.h"

namespace faultline {

// A log that is newest first or in no order is sorted. `log` must outlive the result.
absl::StatusOr<std::unique_ptr<FrameSource>> OpenRowFrames(LogTable& log);

}  // namespace faultline
