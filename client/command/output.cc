#include "client/command/output.h"

#include <cmath>
#include <cstdio>
#include <cstring>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "client/command/json.h"

namespace faultline {
namespace {

// No log counts its own seconds for twenty years, so from here on a time is a date.
bool IsDate(double time) { return time > 6.3e8 && time < 1e11; }

std::string Date(double time, const char* format) {
  return absl::FormatTime(format, absl::FromUnixMillis(std::llround(time * 1000)),
                          absl::UTCTimeZone());
}

std::string When(int64_t frame, double time) {
  const double tick = std::abs(time) < 1 ? 1e6 : 1e3;
  time = std::round(time * tick) / tick + 0.0;
  return absl::StrCat(
      "frame ", frame, " (",
      IsDate(time) ? Date(time, "%Y-%m-%d %H:%M:%E*S") : absl::StrFormat("%.15g s", time), ")");
}

// "CLEAR_REASON_NEW_RUN" is "new_run".
std::string Word(absl::string_view name, absl::string_view prefix = "") {
  return name.empty() ? "unknown" : absl::AsciiStrToLower(absl::StripPrefix(name, prefix));
}

const v1::FaultEstimate& Likeliest(const v1::AlarmEvent& event) {
  if (event.candidates().empty() || event.candidates(0).faults().empty())
    return v1::FaultEstimate::default_instance();
  return event.candidates(0).faults(0);
}

Json ToJson(const v1::FaultEstimate& fault) {
  return {{"fault", OrNull(fault.fault())},
          {"kind", KindName(fault.kind())},
          {"channel", OrNull(fault.channel())},
          {"onset_frame", fault.onset_frame()},
          {"onset_time", fault.onset_time()},
          {"size", fault.has_size() ? Json(fault.size()) : Json()},
          {"size_sd", fault.has_size() ? Json(fault.size_sd()) : Json()},
          {"unit", OrNull(fault.unit())}};
}

Json ToJson(const v1::AlarmEvent& event, std::optional<int64_t> row) {
  Json json = {{"event", Word(v1::AlarmEvent::Type_Name(event.type()))},
               {"plant", event.plant()},
               {"revision", event.revision()},
               {"alarm", event.alarm()},
               {"cursor", event.cursor()},
               {"frame", event.frame()},
               {"time", event.time()}};
  if (IsDate(event.time())) json["timestamp"] = Date(event.time(), "%Y-%m-%dT%H:%M:%E*SZ");
  if (row) json["row"] = *row;
  json.update(ToJson(Likeliest(event)));
  json["detectors"] = event.detectors();
  json["candidates"] = Json::array();
  for (const v1::Explanation& explanation : event.candidates()) {
    Json faults = Json::array();
    for (const v1::FaultEstimate& fault : explanation.faults()) {
      faults.push_back(ToJson(fault));
      if (fault.in_other_alarm()) faults.back()["in_other_alarm"] = true;
    }
    json["candidates"].push_back({{"faults", faults}, {"probability", explanation.probability()}});
  }
  json["summary"] = event.summary();
  if (event.type() == v1::AlarmEvent::CLEARED) {
    json["reason"] = Word(v1::AlarmEvent::ClearReason_Name(event.clear_reason()), "CLEAR_REASON_");
  }
  return json;
}

absl::string_view WhyCleared(v1::AlarmEvent::ClearReason reason) {
  switch (reason) {
    case v1::AlarmEvent::CLEAR_REASON_NEW_RUN:
      return "a new run began";
    case v1::AlarmEvent::CLEAR_REASON_PLANT_UPDATED:
      return "the plant was updated";
    case v1::AlarmEvent::CLEAR_REASON_PLANT_DELETED:
      return "the plant was deleted";
    default:
      return "the fault is gone";
  }
}

std::string ToWords(const v1::AlarmEvent& event) {
  const v1::FaultEstimate& fault = Likeliest(event);
  const std::string head = absl::StrCat(event.plant(), ": alarm ", event.alarm(), " ",
                                        Word(v1::AlarmEvent::Type_Name(event.type())), " at ",
                                        When(event.frame(), event.time()), ": ");
  if (event.type() == v1::AlarmEvent::CLEARED) {
    return absl::StrCat(head, WhyCleared(event.clear_reason()), ". It was: ", event.summary(), ".");
  }
  return absl::StrCat(head, event.summary(), ". It began at ",
                      When(fault.onset_frame(), fault.onset_time()), ".");
}

}  // namespace

absl::Status PrintLine(absl::string_view line) {
  if (absl::FPrintF(stdout, "%s\n", line) >= 0 && std::fflush(stdout) == 0) return absl::OkStatus();
  return absl::UnavailableError(
      absl::StrCat("standard output cannot be written: ", std::strerror(errno)));
}

void PrintNote(absl::string_view line) { absl::FPrintF(stderr, "%s\n", line); }

void PrintWarning(absl::string_view message) { PrintNote(absl::StrCat("warning: ", message)); }

std::string KindName(v1::FaultEstimate::Kind kind) {
  return Word(v1::FaultEstimate::Kind_Name(kind));
}

std::string Counted(int64_t count, absl::string_view noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

absl::Status PrintEvent(const v1::AlarmEvent& event, bool json, std::optional<int64_t> row) {
  return json ? PrintJson(ToJson(event, row)) : PrintLine(ToWords(event));
}

absl::Status PrintPlantJson(const v1::Plant& plant) {
  const v1::PlantStatus& status = plant.status();
  Json json = {{"name", plant.name()}, {"sample_time", plant.sample_time()}};
  if (plant.revision() > 0) {
    json.update({{"revision", plant.revision()},
                 {"run_id", OrNull(status.run_id())},
                 {"frames", status.next_sequence()},
                 {"connected", status.connected()},
                 {"open_alarms", status.open_alarms()}});
  }
  if (status.states().empty()) return PrintJson(json);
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
  return source;
}

void PrintWarnings(const v1::Plant& plant, const SourceMap& source) {
  for (const auto& warning : plant.status().warnings()) {
    PrintWarning(
        absl::StrCat(source.Locate(warning.field()), warning.field(), ": ", warning.message()));
  }
}

}  // namespace faultline
