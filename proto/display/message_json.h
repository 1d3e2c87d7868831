// The JSON form in which pages get the API's messages.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "google/protobuf/message.h"

namespace faultline {

// Proto3's mapping on one line, with the proto's own field names, and defaults written out.
absl::StatusOr<std::string> MessageToJson(const google::protobuf::Message& message);
// Fails with InvalidArgument, as for a field that the message lacks.
absl::Status JsonToMessage(const std::string& json, google::protobuf::Message& message);

}  // namespace faultline
