#include "client/command/learn_output.h"

#include <filesystem>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/command/json.h"
#include "client/command/text_table.h"
#include "client/files/event_fields.h"
#include "client/files/plant_writer.h"
#include "client/files/text.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using ChannelReport = v1::LearnReport::ChannelReport;

std::string RoleName(const ChannelReport& channel) {
  return EnumWord(ChannelReport::Role_Name(channel.role()));
}

std::string FitText(const ChannelReport& channel) {
  if (!channel.has_fit()) return "";
  return absl::StrFormat("%.*f%%", channel.fit() > 0.999 ? 3 : 1, 100 * channel.fit());
}

std::string ChannelComment(const ChannelReport& channel) {
  std::vector<std::string> parts(channel.traits().begin(), channel.traits().end());
  if (channel.has_fit()) parts.insert(parts.begin(), "fit " + FitText(channel));
  return absl::StrJoin(parts, ", ");
}

absl::Status PrintLearnJson(const v1::LearnReport& report, const std::string& plant_path) {
  Json channels = Json::array();
  for (const ChannelReport& channel : report.channels()) {
    channels.push_back({{"name", channel.name()},
                        {"unit", OrNull(channel.unit())},
                        {"role", RoleName(channel)},
                        {"mean", channel.mean()},
                        {"sd", channel.sd()},
                        {"missing_share", channel.missing_share()},
                        {"error", OrNullUnless(channel.has_error(), channel.error())},
                        {"fit", OrNullUnless(channel.has_fit(), channel.fit())},
                        {"traits", channel.traits()},
                        {"notes", channel.notes()}});
  }
  return PrintJson({{"plant", report.plant()},
                    {"file", plant_path},
                    {"logs", report.logs()},
                    {"frames", report.frames()},
                    {"sample_time", report.sample_time()},
                    {"states", report.states()},
                    {"lags", report.lags()},
                    {"detectors", report.detectors()},
                    {"false_alarm_rate", report.false_alarm_rate()},
                    {"held_out_alarm_rate", report.held_out_alarm_rate()},
                    {"frames_needed", report.frames_needed()},
                    {"too_short", report.too_short()},
                    {"warnings", report.warnings()},
                    {"channels", channels}});
}

// Channels with the same note share a line.
absl::Status PrintChannelNotes(const v1::LearnReport& report) {
  std::vector<std::pair<std::string, std::vector<std::string>>> notes;
  for (const ChannelReport& channel : report.channels()) {
    for (const std::string& note : channel.notes()) {
      auto same = std::find_if(notes.begin(), notes.end(),
                               [&](const auto& entry) { return entry.first == note; });
      if (same == notes.end()) same = notes.insert(same, {note, {}});
      same->second.push_back(channel.name());
    }
  }
  if (!notes.empty()) RETURN_IF_ERROR(PrintLine(""));
  for (const auto& [note, names] : notes)
    RETURN_IF_ERROR(PrintLine(
        absl::StrCat(names.size() > 1 ? "each of " : "", absl::StrJoin(names, ", "), " ", note)));
  return absl::OkStatus();
}

}  // namespace

std::string NameLogs(const std::vector<std::string>& paths) {
  return Quoted(std::filesystem::path(paths[0]).filename().string()) +
         (paths.size() > 1 ? " and " + Count(std::ssize(paths) - 1, "more log") : "");
}

std::string LearnedPlantFile(const v1::LearnResponse& learned,
                             const std::vector<std::string>& log_paths) {
  const v1::LearnReport& report = learned.report();
  std::map<std::string, std::string> comments = {
      {"sample_time", "seconds"},
      {"model", "x[k+1] = A x[k] + B u[k] + G e[k],  y[k] = C x[k] + D u[k] + e[k]"},
      {"model.G", "the Kalman gain"},
      {"model.Q", "the covariance of the innovation e, which is both w and v"},
      {"false_alarm_rate", "the limits below were set for this rate: to change it, learn again"},
      {"detectors.calibrated.windows", "frames"},
      {"detectors.calibrated.mean_limits", "in deviations, a column per window"},
      {"detectors.calibrated.threshold", "scales every limit: raise it for fewer alarms"},
      {"detectors.calibrated.steps", "how the logs were rounded: the inputs, then the outputs"}};
  const auto label_limits = [&](int row, const std::string& label) {
    for (const char* table : {"mean", "spread"})
      comments[absl::StrCat("detectors.calibrated.", table, "_limits[", row, "]")] = label;
  };
  std::string& top = comments[""] = absl::StrCat("Learned from ", Count(report.frames(), "frame"),
                                                 " of ", NameLogs(log_paths), ".");
  int inputs = 0;
  int outputs = 0;
  for (const ChannelReport& channel : report.channels()) {
    if (channel.role() == ChannelReport::INPUT) {
      comments[absl::StrCat("inputs[", inputs++, "]")] = ChannelComment(channel);
    } else if (channel.role() == ChannelReport::OUTPUT) {
      label_limits(outputs, channel.name());
      comments[absl::StrCat("outputs[", outputs++, "]")] = ChannelComment(channel);
    } else {
      absl::StrAppend(&top, "\n", channel.name(), " ", absl::StrJoin(channel.notes(), "; "), ".");
    }
  }
  label_limits(outputs, "all outputs together");
  return ToPlantFile(learned.plant(), comments);
}

absl::Status PrintLearnReport(const v1::LearnReport& report, const std::string& plant_path,
                              bool json) {
  if (json) return PrintLearnJson(report, plant_path);
  RETURN_IF_ERROR(PrintLine(absl::StrFormat("%s: learned from %s, %g s apart, and written to %s",
                                            report.plant(), Count(report.frames(), "frame"),
                                            report.sample_time(), plant_path)));
  RETURN_IF_ERROR(
      PrintLine(absl::StrFormat("  model      %s, from the last %s",
                                Count(report.states(), "state"), Count(report.lags(), "frame"))));
  RETURN_IF_ERROR(
      PrintLine(absl::StrCat("  detectors  ", absl::StrJoin(report.detectors(), ", "))));
  RETURN_IF_ERROR(PrintLine(
      absl::StrFormat("  in alarm   %.2g%% of held-out frames, and %.2g%% was asked for\n",
                      100 * report.held_out_alarm_rate(), 100 * report.false_alarm_rate())));
  std::vector<TextRow> rows = {
      {"channel", "role", "unit", "mean", "deviation", "error", "fit", ""}};
  for (const ChannelReport& channel : report.channels()) {
    const bool has_values = channel.missing_share() < 1;
    const auto number = [](bool set, int digits, double value) {
      return set ? absl::StrFormat("%.*g", digits, value) : "";
    };
    rows.push_back({channel.name(), absl::StrReplaceAll(RoleName(channel), {{"_", " "}}),
                    channel.unit(), number(has_values, 6, channel.mean()),
                    number(has_values, 3, channel.sd()),
                    number(channel.has_error(), 3, channel.error()), FitText(channel),
                    absl::StrJoin(channel.traits(), ", ")});
  }
  RETURN_IF_ERROR(PrintLine(TextTable(rows, 3, 4)));
  return PrintChannelNotes(report);
}

}  // namespace faultline
