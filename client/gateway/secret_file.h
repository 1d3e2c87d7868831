// A password or a token, from a file or the environment: arguments can be seen by other users.
#pragma once

#include <cstdlib>
#include <string>

#include "absl/strings/strip.h"
#include "status/propagate.h"
#include "status/small_file.h"

namespace faultline {

// The file's one line, or without a path the variable, or else nothing.
inline absl::StatusOr<std::string> ReadSecret(const std::string& path, const char* variable) {
  if (path.empty()) {
    const char* value = std::getenv(variable);
    return value == nullptr ? "" : value;
  }
  ASSIGN_OR_RETURN(const std::string text, ReadSmallFile(path));
  absl::string_view line = absl::StripPrefix(text, "\xEF\xBB\xBF");
  line = line.substr(0, line.find_last_not_of("\r\n") + 1);
  if (line.empty() || line.find_first_of(absl::string_view("\r\n\0", 3)) != line.npos)
    return absl::FailedPreconditionError(path + " must hold the secret alone, as a line of UTF-8");
  return std::string(line);
}

}  // namespace faultline
