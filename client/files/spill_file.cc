#include "client/files/spill_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"

namespace faultline {
namespace {

std::string SpillFolder() {
  const char* folder = std::getenv("TMPDIR");
  return folder != nullptr && *folder != 0 ? folder : "/tmp";
}

absl::Status SpillError() {
  const char* cause = std::strerror(errno);
  return absl::UnavailableError(absl::StrCat("a temporary file in ", SpillFolder(),
                                             " cannot be used: ", cause,
                                             ". Set TMPDIR to a folder with room for the log"));
}

}  // namespace

SpillFile::~SpillFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

absl::Status SpillFile::Write(const char* bytes, size_t count) const {
  while (count > 0) {
    const ssize_t written = write(descriptor_, bytes, count);
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return SpillError();
    bytes += written;
    count -= written;
  }
  return absl::OkStatus();
}

absl::Status SpillFile::Append(const void* bytes, size_t count) {
  size_ += static_cast<int64_t>(count);
  if (descriptor_ >= 0) return Write(static_cast<const char*>(bytes), count);
  memory_.append(static_cast<const char*>(bytes), count);
  if (memory_.size() <= most_in_memory_) return absl::OkStatus();
  std::string path = SpillFolder() + "/faultline-XXXXXX";
  descriptor_ = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor_ < 0) return SpillError();
  unlink(path.c_str());
  const std::string held = std::exchange(memory_, {});
  return Write(held.data(), held.size());
}

absl::Status SpillFile::Read(int64_t offset, size_t count, void* bytes) const {
  if (descriptor_ < 0) {
    memory_.copy(static_cast<char*>(bytes), count, offset);
    return absl::OkStatus();
  }
  const bool whole = pread(descriptor_, bytes, count, offset) == static_cast<ssize_t>(count);
  return whole ? absl::OkStatus() : SpillError();
}

}  // namespace faultline
