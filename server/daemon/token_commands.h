// faultlined token add | list | remove
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace faultline {

// Prints the secret alone on standard output.
absl::Status PrintNewToken(const std::string& file, const std::string& name,
                           const std::string& role, const std::vector<std::string>& plants);
absl::Status PrintTokens(const std::string& file);

}  // namespace faultline
