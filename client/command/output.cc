#include "client/command/output.h"

#include <cstdio>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/command/json.h"
#include "client/files/engine_log.h"

namespace faultline {

absl::Status PrintLine(absl::string_view line) {
  if (absl::FPrintF(stdout, "%s\n", line) >= 0 && std::fflush(stdout) == 0) return absl::OkStatus();
  return absl::UnavailableError(
      absl::StrCat("standard output cannot be written: ", std::strerror(errno)));
}

void PrintNote(absl::string_view line) { absl::FPrintF(stderr, "%s\n", line); }

void PrintWarning(absl::string_view message) { PrintNote(absl::StrCat("warning: ", message)); }

std::string Counted(int64_t count, absl::string_view noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

absl::Status PrintPlantJson(const v1::Plant& plant) {
  const v1::PlantStatus& status = plant.status();
  Json json = {{"name", plant.name()}, {"sample_time", plant.sample_time()}};
  if (plant.revision() > 0) {
    json.update({{"revision", plant.revision()},
                 {"run_id", OrNull(status.run_id())},
                 {"frames", status.next_sequence()},
                 {"connected", status.connected()},
                 {"open_alarms", status.open_alarms()},
                 {"problem", OrNull(status.problem())}});
  }
  if (status.states().empty() && !plant.has_engine()) return PrintJson(json);
  if (plant.has_sheet()) json["width"] = plant.sheet().width();
  for (const char* list : {"inputs", "outputs", "detectors"}) json[list] = Json::array();
  for (const v1::Channel& input : plant.inputs()) json["inputs"].push_back(input.name());
  for (const v1::Channel& output : plant.outputs()) json["outputs"].push_back(output.name());
  for (const auto& detector : status.detectors()) {
    json["detectors"].push_back({{"name", detector.name()}, {"threshold", detector.threshold()}});
  }
  json["warnings"] = WarningsJson(status.warnings());
  json.update(
      {{"states", status.states()}, {"faults", status.faults()}, {"modes", status.modes()}});
  return PrintJson(json);
}

absl::Status PrintRowJson(const std::vector<std::string>& names, const std::vector<double>& numbers,
                          const std::string& text) {
  Json json;
  for (size_t i = 0; i < numbers.size(); ++i) json[names[i]] = numbers[i];
  json[names.back()] = OrNull(text);
  return PrintJson(json);
}

absl::Status PrintErrorJson(const absl::Status& error) {
  return PrintJson({{"error", std::string(error.message())}});
}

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
