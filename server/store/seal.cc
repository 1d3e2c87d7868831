#include "server/store/seal.h"

#include <zlib.h>

namespace faultline {
namespace {

constexpr size_t kCrcBytes = 4;

std::string CrcOf(absl::string_view bytes) {
  const uLong crc = crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
  std::string text;
  for (size_t i = 0; i < kCrcBytes; ++i) text += static_cast<char>(crc >> (8 * i));
  return text;
}

}  // namespace

std::string Seal(const google::protobuf::MessageLite& message) {
  std::string bytes = message.SerializeAsString();
  bytes += CrcOf(bytes);
  return bytes;
}

bool Unseal(absl::string_view bytes, google::protobuf::MessageLite& message) {
  if (bytes.size() < kCrcBytes) return false;
  const absl::string_view body = bytes.substr(0, bytes.size() - kCrcBytes);
  return bytes.substr(body.size()) == CrcOf(body) &&
         message.ParseFromArray(body.data(), static_cast<int>(body.size()));
}

}  // namespace faultline
