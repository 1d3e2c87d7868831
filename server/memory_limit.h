// Keeps a server from taking on more plants than its memory holds.
#pragma once

#include <cstdint>

#include "absl/status/status.h"

namespace faultline {

// Three quarters of the machine's memory, or of the container's if that is less.
int64_t DefaultMemoryLimit();

// Fails with ResourceExhausted if the process holds more than so many bytes. One plant's own limits
// bound how far the next can take it past that.
absl::Status CheckMemory(int64_t limit);

}  // namespace faultline
