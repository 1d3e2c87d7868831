// analyze, residual and place.
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/command/connection.h"
#include "client/command/design_output.h"
#include "client/command/operating_point_flags.h"
#include "client/command/output.h"
#include "client/command/output_file.h"
#include "client/command/progress_line.h"
#include "client/command/report_file.h"
#include "client/files/number.h"
#include "client/files/text.h"
#include "proto/display/message_json.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using NameList = google::protobuf::RepeatedPtrField<std::string>;

// Stands for "just above 0".
constexpr double kAnyShare = 1e-9;

// Splits at commas, unless the whole text is a name.
void AddNames(const std::string& text, const v1::Plant& plant, NameList& names) {
  const auto has = [&](const auto& items) {
    return std::any_of(items.begin(), items.end(),
                       [&](const auto& item) { return item.name() == text; });
  };
  if (has(plant.candidates()) || has(plant.faults()) || has(plant.outputs()) || has(plant.inputs()))
    return names.Add(std::string(text));
  for (const absl::string_view name : absl::StrSplit(text, ',', absl::SkipWhitespace()))
    names.Add(std::string(Trim(name)));
}

std::optional<v1::Window> ParseProfile(const std::string& text) {
  v1::Window window;
  v1::Window::Shape shape{};
  if (text.empty() || v1::Window::Shape_Parse(absl::AsciiStrToUpper(text), &shape)) {
    window.set_shape(shape);
    return window;
  }
  for (const absl::string_view part : absl::StrSplit(text, ',')) {
    const std::optional<double> value = ParseNumber(Trim(part));
    if (!value) return std::nullopt;
    window.add_profile(*value);
  }
  return window;
}

// The files behind a request, which its errors and warnings are traced to.
struct Sources {
  // A field of the request is named by its flag, and one of a file by its line.
  absl::Status Explain(const absl::Status& status) const {
    constexpr std::pair<const char*, const char*> kFlags[] = {
        {"window:", "--window:"},
        {"window.profile", "--profile"},
        {"with_candidates:", "--with:"},
        {"against:", "--against:"},
        {"fault: ", ""},
        {"time_limit:", "--time-limit:"},
        {"false_alarm_probability:", "--false-alarm-probability:"},
        {"detection_probability:", "--detection-probability:"},
        {"reference.faults:", "--of:"}};
    absl::string_view message = status.message();
    for (const auto& [field, flag] : kFlags) {
      if (absl::ConsumePrefix(&message, field)) return {status.code(), absl::StrCat(flag, message)};
    }
    if (absl::StartsWith(message, "request.operating_points"))
      return {status.code(), absl::StrCat(points_flag, message.substr(message.find(": ")))};
    if (!requirement.file.empty() && (absl::ConsumePrefix(&message, "requirement.") ||
                                      absl::ConsumePrefix(&message, "requirement: ")))
      return requirement.Explain({status.code(), message});
    return plant.Explain(status);
  }

  template <typename Answer>
  absl::Status Print(const absl::StatusOr<Answer>& answer, bool json) const {
    RETURN_IF_ERROR(Explain(answer.status()));
    for (const auto& warning : answer->warnings()) {
      const std::string text = absl::StrCat(warning.field(), ": ", warning.message());
      PrintWarning(Explain(absl::InvalidArgumentError(text)).message());
    }
    return PrintAnswer(*answer, json);
  }

  SourceMap plant, requirement;
  std::string points_flag;
};

template <typename Request>
absl::StatusOr<Sources> Fill(const DesignOptions& options, Request& request) {
  Sources sources;
  ASSIGN_OR_RETURN(sources.plant, ReadAndWarn(options.plant_path, *request.mutable_plant()));
  *request.mutable_window() = ParseProfile(options.profile).value_or(v1::Window());
  if (options.window) request.mutable_window()->set_frames(*options.window);
  for (const std::string& text : options.with)
    AddNames(text, request.plant(), *request.mutable_with_candidates());
  sources.points_flag = options.sweep.empty() ? "--at" : "--sweep";
  ASSIGN_OR_RETURN(const std::vector<v1::OperatingPoint> points,
                   ParseOperatingPoints(options.at, options.sweep, request.plant()));
  if constexpr (std::is_same_v<Request, v1::DesignResidualRequest>) {
    if (points.size() > 1) return absl::InvalidArgumentError("--at: a residual is for one point");
    if (!points.empty()) *request.mutable_operating_point() = points[0];
  } else {
    request.mutable_operating_points()->Add(points.begin(), points.end());
  }
  return sources;
}

// Calls `job` with a sink that shows its progress.
template <typename Job>
auto WithProgress(Job job) {
  ProgressLine line;
  return job([&](const v1::JobProgress& progress) {
    std::string text = absl::StrFormat("%.0f%%", 100 * progress.share_done());
    if (progress.has_lower_bound()) {
      absl::StrAppendFormat(
          &text, " of the time limit; best cost %s, lower bound %.10g",
          progress.has_cost() ? absl::StrFormat("%.10g", progress.cost()) : "none yet",
          progress.lower_bound());
    }
    line.Show(text);
    return absl::OkStatus();
  });
}

absl::StatusOr<v1::DistinguishabilityTable> BestTable(const Connection& server,
                                                      DesignOptions options) {
  options.with = {};
  v1::AnalyzeRequest request;
  ASSIGN_OR_RETURN(const Sources sources, Fill(options, request));
  for (const v1::CandidateSensor& sensor : request.plant().candidates())
    request.add_with_candidates(sensor.name());
  const auto analysis =
      WithProgress([&](const auto& sink) { return server->Analyze(request, sink); });
  RETURN_IF_ERROR(sources.Explain(analysis.status()));
  return analysis->table();
}

// `noun` is the answer's key.
template <typename Request>
absl::Status WriteDesignReport(const std::string& path, const std::string& kind, Request request,
                               const char* noun, const google::protobuf::Message& answer) {
  if (path.empty()) return absl::OkStatus();
  const std::string title = request.plant().name();
  ASSIGN_OR_RETURN(const std::string plant, MessageToJson(request.plant()));
  request.clear_plant();
  ASSIGN_OR_RETURN(const std::string asked, MessageToJson(request));
  ASSIGN_OR_RETURN(const std::string answered, MessageToJson(answer));
  return WriteReport(path, kind, title,
                     absl::StrCat(R"({"plant":)", plant, R"(,"request":)", asked, ",",
                                  QuoteJson(noun), ":", answered, "}"));
}

}  // namespace

bool IsProfile(const std::string& text) { return !text.empty() && ParseProfile(text).has_value(); }

std::optional<double> ParseShare(const std::string& text) {
  if (text == "any") return kAnyShare;
  absl::string_view number = Trim(text);
  const bool percent = absl::ConsumeSuffix(&number, "%");
  const std::optional<double> value = ParseNumber(Trim(number));
  if (!value || !(*value >= 0 && *value <= (percent ? 1e6 : 1))) return std::nullopt;
  return percent ? *value / 100 : *value;
}

absl::Status Analyze(const Invocation& invocation, const AnalyzeOptions& options) {
  RETURN_IF_ERROR(CheckOutputPath("--report", options.report_path, {options.plant_path}));
  v1::AnalyzeRequest request;
  ASSIGN_OR_RETURN(const Sources sources, Fill(options, request));
  for (const std::string& text : options.against)
    AddNames(text, request.plant(), *request.add_against()->mutable_faults());
  if (const auto given = ParseShare(options.false_alarm_probability))
    request.set_false_alarm_probability(*given);
  if (const auto given = ParseShare(options.detection_probability))
    request.set_detection_probability(*given);
  ASSIGN_OR_RETURN(const Connection server, Connection::Open(invocation));
  const auto analysis =
      WithProgress([&](const auto& sink) { return server->Analyze(request, sink); });
  RETURN_IF_ERROR(sources.Print(analysis, invocation.json));
  return WriteDesignReport(options.report_path, "analyze", request, "analysis", *analysis);
}

absl::Status ShowResidual(const Invocation& invocation, const ShowResidualOptions& options) {
  v1::DesignResidualRequest request;
  ASSIGN_OR_RETURN(const Sources sources, Fill(options, request));
  request.set_fault(options.fault);
  for (const std::string& text : options.against)
    AddNames(text, request.plant(), *request.mutable_against());
  ASSIGN_OR_RETURN(const Connection server, Connection::Open(invocation));
  return sources.Print(server->DesignResidual(request), invocation.json);
}

absl::Status Place(const Invocation& invocation, const PlaceOptions& options) {
  RETURN_IF_ERROR(
      CheckOutputPath("--report", options.report_path,
                      {options.plant_path, options.requirement, options.reference_path}));
  v1::PlaceSensorsRequest request;
  ASSIGN_OR_RETURN(Sources sources, Fill(options, request));
  if (const std::optional<double> share = ParseShare(options.requirement)) {
    request.mutable_requirement()->set_share(*share);
  } else if (!options.requirement.empty()) {
    ASSIGN_OR_RETURN(sources.requirement,
                     ReadAndWarn(options.requirement, *request.mutable_requirement()));
  }
  if (options.method == "greedy") request.set_method(v1::PlaceSensorsRequest::GREEDY);
  request.set_time_limit(options.time_limit);
  for (int i = 0; options.curve && i <= options.steps; ++i)
    request.add_curve(std::max(kAnyShare, static_cast<double>(i) / options.steps));
  ASSIGN_OR_RETURN(const Connection server, Connection::Open(invocation));
  if (!options.reference_path.empty()) {
    DesignOptions other = options;
    other.plant_path = options.reference_path;
    ASSIGN_OR_RETURN(*request.mutable_reference(), BestTable(server, other));
  }
  const auto placement =
      WithProgress([&](const auto& sink) { return server->PlaceSensors(request, sink); });
  RETURN_IF_ERROR(sources.Print(placement, invocation.json));
  return WriteDesignReport(options.report_path, "place", request, "placement", *placement);
}

}  // namespace faultline
