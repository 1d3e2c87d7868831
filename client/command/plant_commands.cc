#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/command/connection.h"
#include "client/command/engine_output.h"
#include "client/command/json.h"
#include "status/propagate.h"

namespace faultline {
namespace {

template <typename Items, typename Format>
absl::Status PrintList(absl::string_view label, const Items& items, Format format) {
  return PrintLine(absl::StrFormat("  %-13s%s", label,
                                   items.empty() ? "none" : absl::StrJoin(items, ", ", format)));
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

absl::Status PrintPlant(const v1::Plant& plant, absl::string_view verdict, bool json) {
  if (json) return PrintPlantJson(plant);
  const auto channel = [](std::string* text, const v1::Channel& item) {
    absl::StrAppend(text, item.name(),
                    item.unit().empty() ? "" : absl::StrCat(" (", item.unit(), ")"));
  };
  const auto detector = [](std::string* text, const v1::PlantStatus::Detector& item) {
    absl::StrAppendFormat(text, "%s (threshold %.4g)", item.name(), item.threshold());
  };
  RETURN_IF_ERROR(PrintLine(absl::StrCat(plant.name(), ": ", verdict)));
  if (plant.has_engine()) {
    RETURN_IF_ERROR(PrintLine(EngineOutline(plant)));
    return PrintList("detectors", plant.status().detectors(), detector);
  }
  RETURN_IF_ERROR(PrintLine(absl::StrCat("  sample time  ", plant.sample_time(), " s")));
  if (plant.has_sheet())
    RETURN_IF_ERROR(
        PrintLine(absl::StrCat("  width        ", Count(plant.sheet().width(), "position"))));
  RETURN_IF_ERROR(PrintList("states", plant.status().states(), absl::AlphaNumFormatter()));
  RETURN_IF_ERROR(PrintList("inputs", plant.inputs(), channel));
  RETURN_IF_ERROR(PrintList("outputs", plant.outputs(), channel));
  RETURN_IF_ERROR(PrintList("faults", plant.status().faults(), absl::AlphaNumFormatter()));
  return PrintList("detectors", plant.status().detectors(), detector);
}

std::string RunInWords(const v1::Plant& plant) {
  const v1::PlantStatus& status = plant.status();
  return absl::StrCat(
      "revision ", plant.revision(), ", ", status.connected() ? "streaming, " : "no stream, ",
      Count(status.next_sequence(), "frame"), ", ", Count(status.open_alarms(), "open alarm"),
      status.problem().empty() ? "" : ". Problem: " + status.problem());
}

void NoteWhatEnded(const v1::Plant& before) {
  if (const int open = before.status().open_alarms(); open > 0)
    PrintWarning(absl::StrCat("this has cleared ", Count(open, "open alarm"),
                              ", whatever has become of the faults"));
  if (before.status().connected()) PrintWarning("this has ended the stream of the plant's gateway");
}

// Reads a plant file and passes it to a call, giving errors and warnings their place in the file.
template <typename Call>
absl::StatusOr<v1::Plant> SendFile(const std::string& path, Call call) {
  v1::Plant plant;
  ASSIGN_OR_RETURN(const SourceMap source, ReadAndWarn(path, plant));
  absl::StatusOr<v1::Plant> answer = call(plant);
  RETURN_IF_ERROR(source.Explain(answer.status()));
  PrintWarnings(*answer, source);
  return answer;
}

}  // namespace

absl::Status Check(const Invocation& invocation, const std::string& plant_path) {
  ASSIGN_OR_RETURN(const Connection server, Connection::Open(invocation));
  const absl::StatusOr<v1::Plant> checked =
      SendFile(plant_path, [&](const v1::Plant& plant) { return server->CheckPlant(plant); });
  if (!checked.ok()) {
    if (invocation.json)
      RETURN_IF_ERROR(PrintJson({{"error", std::string(checked.status().message())}}));
    return checked.status();
  }
  return PrintPlant(*checked,
                    checked->status().detectors().empty()
                        ? "valid, but cannot be monitored as it is"
                        : "ready to be monitored",
                    invocation.json);
}

absl::Status ListPlants(const Invocation& invocation) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  ASSIGN_OR_RETURN(const std::vector<v1::Plant> plants, server->ListPlants());
  server.WarnOfStore();
  if (plants.empty())
    PrintNote("There are no plants. Add one with: faultline plants add PLANT.yaml");
  for (const v1::Plant& plant : plants) {
    RETURN_IF_ERROR(invocation.json
                        ? PrintPlantJson(plant)
                        : PrintLine(absl::StrCat(plant.name(), ": ", RunInWords(plant))));
  }
  return absl::OkStatus();
}

absl::Status AddPlant(const Invocation& invocation, const std::string& plant_path) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  v1::Plant before;
  ASSIGN_OR_RETURN(const v1::Plant added, SendFile(plant_path, [&](const v1::Plant& plant) {
                     before = server->GetPlant(plant.name()).value_or(v1::Plant());
                     return server->PutPlant(plant);
                   }));
  if (added.revision() != before.revision()) NoteWhatEnded(before);
  return PrintPlant(added, RunInWords(added), invocation.json);
}

absl::Status ShowPlant(const Invocation& invocation, const std::string& name) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  ASSIGN_OR_RETURN(const v1::Plant plant, server->GetPlant(name));
  server.WarnOfStore();
  return PrintPlant(plant, RunInWords(plant), invocation.json);
}

absl::Status RemovePlant(const Invocation& invocation, const std::string& name) {
  ASSIGN_OR_RETURN(const Connection server, Connection::OpenRunning(invocation));
  ASSIGN_OR_RETURN(const v1::Plant before, server->GetPlant(name));
  RETURN_IF_ERROR(server->DeletePlant(name));
  NoteWhatEnded(before);
  PrintNote(absl::StrCat("Removed ", name, ". Its alarm history is kept."));
  return invocation.json ? PrintJson({{"name", name}, {"removed", true}}) : absl::OkStatus();
}

}  // namespace faultline
