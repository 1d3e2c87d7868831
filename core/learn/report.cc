#include "core/learn/report.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/model/field_error.h"

namespace faultline {
namespace {

constexpr int64_t kFewestValues = 20;

ChannelReport::Trait WhyLeftOut(const ChannelSurvey& survey) {
  if (survey.values < kFewestValues)
    return {"empty", absl::StrCat("has ", Count(survey.values, "value"),
                                  ", too few to learn from: left out")};
  if (survey.constant()) {
    return {
        "constant",
        absl::StrFormat("is always %.10g, so what it does as an input cannot be learned: left out",
                        survey.mean)};
  }
  return {"counter", "only ever rises, as a counter or a clock does: left out"};
}

void AddOutputTraits(ChannelReport& channel) {
  const ChannelSurvey& survey = channel.survey;
  const auto add = [&](const char* name, std::string note) {
    channel.traits.push_back({name, std::move(note)});
  };
  if (survey.constant())
    return add("constant",
               absl::StrFormat("is always %.10g: any other value raises an alarm", survey.mean));
  if (survey.on_off()) {
    return add("on/off", absl::StrFormat("is either %.10g or %.10g: its limits allow for "
                                         "switching, and it is never called stuck",
                                         survey.lowest, survey.highest));
  }
  if (survey.hold > 1)
    add("held", absl::StrFormat("keeps each value for %d frames: its limits allow for the jumps",
                                survey.hold));
  if (survey.quantised())
    add("quantised",
        absl::StrFormat("moves in steps of %g: it is given at least the noise of that rounding",
                        survey.usual_step));
  if (survey.rests()) add("resting", "often keeps one value: it is never called stuck");
  if (channel.drift_gain > 0)
    add("drifting",
        "wanders more slowly than the logs can show: it is judged against its own recent level");
  if (!channel.drifts_with.empty())
    add("drifting",
        absl::StrCat("drifts together with ", channel.drifts_with, ": their relation is watched"));
}

void AddTraits(ChannelReport& channel) {
  const ChannelSurvey& survey = channel.survey;
  if (channel.role == ChannelReport::kLeftOut) return channel.traits.push_back(WhyLeftOut(survey));
  if (channel.role == ChannelReport::kOutput) AddOutputTraits(channel);
  if (const std::string& partner = channel.collinear_with; !partner.empty()) {
    channel.traits.push_back(
        {"collinear",
         absl::StrCat("follows almost exactly from ",
                      partner == channel.name ? "other channels" : partner,
                      ": a floor of noise keeps the relation from being taken as exact")});
  }
  if (survey.outliers > 0) {
    channel.traits.push_back(
        {"outliers",
         absl::StrFormat("has %s far from all others, such as %.10g: taken as missing. If "
                         "that is how the log marks a missing value, declare it",
                         Count(survey.outliers, "value"), survey.outlier)});
  }
  if (survey.missing > 0.01) {
    channel.traits.push_back(
        {"missing",
         absl::StrFormat("has no value in %.0f%% of frames: %s", 100 * survey.missing,
                         channel.role == ChannelReport::kInput ? "it holds its last"
                                                               : "the model bridges them")});
  }
}

}  // namespace

std::optional<double> ChannelReport::fit() const {
  if (!error || survey.constant()) return std::nullopt;
  return std::max(0.0, 1 - std::pow(*error / survey.deviation, 2));
}

bool IsUsable(const ChannelSurvey& survey, ChannelReport::Role role) {
  return survey.values >= kFewestValues &&
         !(role == ChannelReport::kInput ? survey.constant() : survey.counts);
}

void Explain(LearnReport& report, int64_t stride) {
  std::vector<std::string> drifting;
  int64_t used = 0;
  for (ChannelReport& channel : report.channels) {
    AddTraits(channel);
    if (channel.drift_gain > 0) drifting.push_back(channel.name);
    used += channel.role == ChannelReport::kLeftOut ? 0 : 1;
  }
  std::vector<std::string>& warnings = report.warnings;
  if (report.too_short()) {
    warnings.push_back(
        absl::StrFormat("the logs are too short for a false-alarm rate of %g: measuring it takes "
                        "%d frames, and they "
                        "have %d. The limits are extrapolated, so there may be more false alarms",
                        report.false_alarm_rate, report.frames_needed, report.frames));
  }
  if (!drifting.empty()) {
    warnings.push_back(absl::StrCat(
        "the logs are too short for the drift of ", absl::StrJoin(drifting, ", "),
        ". The plant may go on to healthy states that they do not show: learn from longer ones"));
  }
  if (report.frames < 5 * used) {
    warnings.push_back(absl::StrCat(Count(report.frames, "frame"), " show little of how ", used,
                                    " channels relate, so only large faults will be found"));
  }
  if (stride > 1) {
    warnings.push_back(absl::StrCat("the logs are longer than learning can hold, so one piece in ",
                                    stride, " was used, evenly spread"));
  }
}

}  // namespace faultline
