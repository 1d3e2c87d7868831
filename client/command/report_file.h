// The file that --report writes: one page, with its data and the code that draws it.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "google/protobuf/message.h"

namespace faultline {

// `kind` is the command's name, and `title` the plant's. An earlier file stays until the new one is
// whole.
absl::Status WriteReport(const std::string& path, const std::string& kind, const std::string& title,
                         const std::string& json);
absl::Status WriteReport(const std::string& path, const std::string& kind, const std::string& title,
                         const google::protobuf::Message& data);

// A JSON string, whatever the bytes.
std::string QuoteJson(const std::string& text);

}  // namespace faultline
