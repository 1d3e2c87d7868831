#include "proto/display/message_json.h"

#include <charconv>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "faultline/v1/monitor.pb.h"
#include "google/protobuf/util/json_util.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::StatusOr<std::string> LibraryJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, options);
  if (!status.ok()) return absl::InternalError(status.message().as_string());
  return json;
}

template <typename Number>
void AppendJsonNumber(Number value, std::string& json) {
  if (std::isfinite(value)) {
    char digits[32];
    json.append(digits, std::to_chars(std::begin(digits), std::end(digits), value).ptr);
  } else {
    json += std::isnan(value) ? R"("NaN")" : value > 0 ? R"("Infinity")" : R"("-Infinity")";
  }
}

// For a Trace and its parts, which have only lists: of one another, and of numbers. Nearly all that
// pages get is these, and the library takes a microsecond for each number.
void AppendTraceJson(const google::protobuf::Message& message, std::string& json) {
  using Field = google::protobuf::FieldDescriptor;
  const google::protobuf::Reflection& values = *message.GetReflection();
  for (int number = 0; number < message.GetDescriptor()->field_count(); ++number) {
    const Field* field = message.GetDescriptor()->field(number);
    absl::StrAppend(&json, number == 0 ? "{\"" : ",\"", field->name(), "\":[");
    for (int i = 0, size = values.FieldSize(message, field); i < size; ++i) {
      if (i > 0) json += ',';
      if (field->type() == Field::TYPE_DOUBLE) {
        AppendJsonNumber(values.GetRepeatedDouble(message, field, i), json);
      } else if (field->type() == Field::TYPE_FLOAT) {
        AppendJsonNumber(values.GetRepeatedFloat(message, field, i), json);
      } else if (field->type() == Field::TYPE_INT64) {
        absl::StrAppend(&json, "\"", values.GetRepeatedInt64(message, field, i), "\"");
      } else if (field->type() == Field::TYPE_BOOL) {
        json += values.GetRepeatedBool(message, field, i) ? "true" : "false";
      } else {
        AppendTraceJson(values.GetRepeatedMessage(message, field, i), json);
      }
    }
    json += ']';
  }
  json += '}';
}

}  // namespace

absl::StatusOr<std::string> MessageToJson(const google::protobuf::Message& message) {
  std::string json;
  if (message.GetDescriptor() == v1::Trace::descriptor()) {
    AppendTraceJson(message, json);
    return json;
  }
  const auto* results = dynamic_cast<const v1::WatchResultsResponse*>(&message);
  if (results == nullptr || !results->has_trace()) return LibraryJson(message);
  v1::WatchResultsResponse rest = *results;
  rest.clear_trace();
  ASSIGN_OR_RETURN(json, LibraryJson(rest));
  json.pop_back();
  AppendTraceJson(results->trace(), json.append(R"(,"trace":)"));
  return json + '}';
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
