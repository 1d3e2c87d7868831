// What commands print. Results go to standard output, and all else to standard error.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "client/files/yaml_message.h"
#include "faultline/v1/plant.pb.h"
#include "status/count.h"

namespace faultline {

// Writes a line to standard output at once.
absl::Status PrintLine(absl::string_view line);
void PrintNote(absl::string_view line);
void PrintWarning(absl::string_view message);

// ReadYaml, with a warning if the encoding had to be guessed.
absl::StatusOr<SourceMap> ReadAndWarn(const std::string& path, google::protobuf::Message& message);
// Each with its place in the plant file.
void PrintWarnings(const v1::Plant& plant, const SourceMap& source);

}  // namespace faultline
