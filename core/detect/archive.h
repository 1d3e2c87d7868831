// The encoding of snapshots. One function per class both writes and reads, so the two cannot drift
// apart. Numbers are little-endian, and nothing depends on SIMD width or memory layout.
#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "core/math/matrix.h"

namespace faultline {

class Archive {
 public:
  // For writing.
  Archive() = default;
  // For reading. `bytes` must outlive the archive. After a failure, reads change nothing.
  explicit Archive(absl::string_view bytes);

  bool reading() const { return reading_; }

  // Starts a part that has its own version. Returns the version that is stored; one newer than
  // `version` fails with Unimplemented.
  int Section(absl::string_view name, int version);
  // Fails with FailedPrecondition unless the stored text equals this one.
  void Expect(absl::string_view text);

  void Transfer(double& value);
  void Transfer(bool& value);
  // A frame number or counter: at most 2^62 in size.
  void Transfer(int64_t& value);
  // An index or count, which must lie in [low, high].
  void Transfer(int& value, int low, int high);
  // An enumerator, of those from the first to `last`.
  template <typename Enum>
  void Transfer(Enum& value, Enum last) {
    int number = static_cast<int>(value);
    Transfer(number, 0, static_cast<int>(last));
    value = static_cast<Enum>(number);
  }
  void Transfer(MatrixRef values);
  // Fails with DataLoss unless what has been read makes sense.
  void Require(bool condition);

  // Ends writing, and returns the bytes with their checksum.
  std::string Seal() &&;
  // Ends reading.
  absl::Status Finish();

 private:
  void TransferWord(uint64_t& word);

  bool reading_ = false;
  std::string written_;
  absl::string_view unread_;
  absl::Status status_;
};

}  // namespace faultline
