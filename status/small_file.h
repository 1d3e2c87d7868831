// Reads a certificate, a key or a list of tokens whole.
#pragma once

#include <cerrno>
#include <cstdio>
#include <memory>
#include <string>
#include <system_error>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace faultline {

// From errno. `verb` is "read" or "written".
inline absl::Status FileError(const std::string& path, absl::string_view verb) {
  return absl::FailedPreconditionError(
      absl::StrCat(path, " cannot be ", verb, ": ", std::generic_category().message(errno)));
}

inline absl::StatusOr<std::string> ReadSmallFile(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rbe"),
                                                             std::fclose);
  if (!file) return FileError(path, "read");
  std::string text;
  char block[4096];
  while (const size_t size = std::fread(block, 1, sizeof block, file.get())) {
    if (text.append(block, size).size() > size_t{4} << 20U)
      return absl::FailedPreconditionError(absl::StrCat(path, " is past the limit of 4 MiB"));
  }
  if (std::ferror(file.get()) != 0) return FileError(path, "read");
  return text;
}

}  // namespace faultline
