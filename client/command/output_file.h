// A file that a command writes whole.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace faultline {

// For before the work begins. Fails, naming the flag, if the path cannot be written, or is that of
// one of the other files, which the command reads or writes. An empty path is in order.
absl::Status CheckOutputPath(absl::string_view flag, const std::string& path,
                             const std::vector<std::string>& other_files);

// An earlier file stays until the new one is whole.
absl::Status WriteOutputFile(const std::string& path, const std::string& text);

}  // namespace faultline
