#include "client/command/output.h"

#include <cstdio>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/files/engine_log.h"

namespace faultline {

absl::Status PrintLine(absl::string_view line) {
  if (absl::FPrintF(stdout, "%s\n", line) >= 0 && std::fflush(stdout) == 0) return absl::OkStatus();
  return absl::UnavailableError(
      absl::StrCat("standard output cannot be written: ", std::strerror(errno)));
}

void PrintNote(absl::string_view line) { absl::FPrintF(stderr, "%s\n", line); }

void PrintWarning(absl::string_view message) { PrintNote(absl::StrCat("warning: ", message)); }

absl::StatusOr<SourceMap> ReadAndWarn(const std::string& path, google::protobuf::Message& message) {
  absl::StatusOr<SourceMap> source = ReadYaml(path, message);
  if (source.ok() && !source->encoding_note.empty()) PrintWarning(source->encoding_note);
  if (auto* plant = dynamic_cast<v1::Plant*>(&message)) FillInEngine(*plant);
  return source;
}

void PrintWarnings(const v1::Plant& plant, const SourceMap& source) {
  for (const auto& warning : plant.status().warnings()) {
    PrintWarning(
        absl::StrCat(source.Locate(warning.field()), warning.field(), ": ", warning.message()));
  }
}

}  // namespace faultline
