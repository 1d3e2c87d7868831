// The file that --report writes: one page, with its data and the code that draws it.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "google/protobuf/message.h"

namespace faultline {

// For before the work begins. Fails if the path cannot be written, or is that of one of the other
// files, which the command reads or writes. An empty path is in order.
absl::Status CheckReportPath(const std::string& path, const std::vector<std::string>& other_files);

// `kind` is the command's name, and `title` the plant's. An earlier file stays until the new one is
// whole.
absl::Status WriteReport(const std::string& path, const std::string& kind, const std::string& title,
                         const std::string& json);
absl::Status WriteReport(const std::string& path, const std::string& kind, const std::string& title,
                         const google::protobuf::Message& data);

// A JSON string, whatever the bytes.
std::string QuoteJson(const std::string& text);

}  // namespace faultline
