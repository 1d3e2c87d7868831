// Messages as a store keeps them. Damaged bytes would often still parse, so they get a checksum.
#pragma once

#include <string>

#include "absl/strings/string_view.h"
#include "google/protobuf/message_lite.h"

namespace faultline {

// The wire format, then its CRC-32, little-endian.
std::string Seal(const google::protobuf::MessageLite& message);
// Returns false if the bytes are damaged.
[[nodiscard]] bool Unseal(absl::string_view bytes, google::protobuf::MessageLite& message);

}  // namespace faultline
