// Bytes that are kept to be read again: in memory while they are few, then in a nameless file.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"

namespace faultline {

class SpillFile {
 public:
  static constexpr size_t kMostInMemory = size_t{8} << 20U;

  explicit SpillFile(size_t most_in_memory = kMostInMemory) : most_in_memory_(most_in_memory) {}
  SpillFile(const SpillFile&) = delete;
  SpillFile& operator=(const SpillFile&) = delete;
  ~SpillFile();

  int64_t size() const { return size_; }
  absl::Status Append(const void* bytes, size_t count);
  absl::Status Read(int64_t offset, size_t count, void* bytes) const;

 private:
  absl::Status Write(const char* bytes, size_t count) const;

  const size_t most_in_memory_;
  std::string memory_;
  int descriptor_ = -1;
  int64_t size_ = 0;
};

}  // namespace faultline
