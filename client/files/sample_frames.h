// The frames of a log whose values each have a time of their own, or that is to be resampled.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "client/files/log_table.h"
#include "client/files/tag_columns.h"

namespace faultline {

// With neither, each row has a time, and values for some of the channels.
struct SampleLayout {
  std::optional<TagColumns> tags;
  bool paired = false;  // Each column of values has a column of times before it.
};

// The period is that of the fastest channel. `log` must have times, and must outlive the result.
absl::StatusOr<std::unique_ptr<FrameSource>> OpenSampleFrames(LogTable& log, SampleLayout layout);

}  // namespace faultline
