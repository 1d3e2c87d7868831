#include "proto/display/message_json.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "google/protobuf/util/json_util.h"

namespace faultline {

absl::StatusOr<std::string> MessageToJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, options);
  if (!status.ok()) return absl::InternalError(status.message().as_string());
  return json;
}

absl::Status JsonToMessage(const std::string& json, google::protobuf::Message& message) {
  const auto status = google::protobuf::util::JsonStringToMessage(json, &message);
  if (status.ok()) return absl::OkStatus();
  const std::string reason = status.message().as_string().substr(0, 500);
  return absl::InvalidArgumentError(absl::StrCat("this is not the JSON of a ",
                                                 message.GetDescriptor()->name(), ": ",
                                                 absl::StripPrefix(reason, ": ")));
}

}  // namespace faultline
