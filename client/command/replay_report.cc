#include "client/command/replay_report.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/command/report_file.h"
#include "proto/display/message_json.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kFewestReportPoints = 400, kMostReportPoints = 4000;
// A wide plant gets fewer points, so that its report can still be sent by mail.
constexpr size_t kReportTraceBytes = size_t{4} << 20U;
// The first alarms are listed, and the very first are also drawn in detail.
constexpr int64_t kListedAlarms = 500, kDetailedAlarms = 16;

// An engine's periods are not drawn, and would take nearly all the room.
v1::Layout DrawnPart(const v1::Plant& plant, v1::Layout layout) {
  if (plant.has_engine()) layout.clear_outputs();
  return layout;
}

}  // namespace

ReplayReport::ReplayReport(v1::Plant plant, v1::Layout layout)
    : plant_(std::move(plant)),
      layout_(DrawnPart(plant_, std::move(layout))),
      trace_(layout_, {.marks = kDetailedAlarms, .even_share = 0.5}) {
  trace_.SetCapacity(
      std::clamp(kReportTraceBytes / trace_.point_bytes(), kFewestReportPoints, kMostReportPoints));
}

void ReplayReport::Add(const v1::DiagnoseResponse& response, const v1::FrameBatch& frames) {
  std::vector<int64_t> marks;
  for (const v1::AlarmEvent& event : response.events()) {
    if (event.type() == v1::AlarmEvent::RAISED && ++raised_ <= kDetailedAlarms)
      marks.push_back(event.frame());
    Keep(event);
  }
  const auto row = [](const auto& values, size_t index, size_t width) {
    return absl::MakeConstSpan(values).subspan(index * width, width);
  };
  const v1::FrameResults& results = response.results();
  const int outputs = layout_.outputs_size(), detectors = layout_.detectors_size();
  for (int i = 0; i < results.sequences_size(); ++i) {
    const int64_t frame = results.sequences(i);
    const auto& sent = frames.sequences();
    const auto at = std::lower_bound(sent.begin(), sent.end(), frame) - sent.begin();
    if (at == sent.size() || frame <= trace_.last_frame()) continue;
    trace_.Add(
        {frame,
         results.times(i),
         results.alarms(i),
         {row(frames.inputs(), at, layout_.inputs_size()), row(frames.outputs(), at, outputs),
          row(results.estimates(), i, outputs), row(results.residuals(), i, outputs),
          row(results.statistics(), i, detectors), row(results.thresholds(), i, detectors),
          row(results.signals(), i, layout_.signals_size()).first(layout_.traced_signals())},
         row(results.mode_probabilities(), i, layout_.modes_size())});
    if (std::find(marks.begin(), marks.end(), frame) != marks.end()) trace_.Mark();
  }
}

void ReplayReport::Keep(const v1::AlarmEvent& event) {
  if (!events_.contains(event.alarm()) && std::ssize(events_) == kListedAlarms) return;
  std::vector<v1::AlarmEvent>& kept = events_[event.alarm()];
  if (event.type() == v1::AlarmEvent::UPDATED && !kept.empty() &&
      kept.back().type() == v1::AlarmEvent::UPDATED)
    kept.pop_back();
  kept.push_back(event);
}

absl::Status ReplayReport::Write(const std::string& path, const std::string& log_path, int64_t rows,
                                 const std::vector<std::string>& warnings) const {
  std::map<int64_t, std::string> by_cursor;
  for (const auto& [alarm, kept] : events_) {
    for (const v1::AlarmEvent& event : kept) {
      ASSIGN_OR_RETURN(by_cursor[event.cursor()], MessageToJson(event));
    }
  }
  const std::string events = absl::StrJoin(
      by_cursor, ",", [](std::string* out, const auto& entry) { out->append(entry.second); });
  const std::string said = absl::StrJoin(
      warnings, ",", [](std::string* out, const auto& text) { out->append(QuoteJson(text)); });
  const std::string log =
      log_path == "-" ? "standard input" : std::filesystem::path(log_path).filename().string();
  ASSIGN_OR_RETURN(const std::string plant, MessageToJson(plant_));
  ASSIGN_OR_RETURN(const std::string layout, MessageToJson(layout_));
  ASSIGN_OR_RETURN(const std::string trace, MessageToJson(trace_.Export()));
  return WriteReport(
      path, "replay", plant_.name(),
      absl::StrCat(R"({"plant":)", plant, R"(,"log":)", QuoteJson(log), R"(,"layout":)", layout,
                   R"(,"trace":)", trace, R"(,"events":[)", events, R"(],"alarms":)", raised_,
                   R"(,"frames":)", trace_.last_frame() + 1, R"(,"rows":)", rows,
                   R"(,"warnings":[)", said, "]}"));
}

}  // namespace faultline
