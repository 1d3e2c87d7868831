#include "client/command/scores_output.h"

#include <algorithm>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/command/engine_output.h"
#include "client/command/json.h"
#include "client/command/text_table.h"
#include "client/files/event_fields.h"

namespace faultline {
namespace {

Json ToJson(const v1::SpellScores& spells) {
  return {{"injected", spells.injected()},
          {"detected", spells.detected()},
          {"isolated", spells.isolated()},
          {"extra_alarms", spells.extra_alarms()},
          {"detection_rate", OrNullUnless(spells.has_detection_rate(), spells.detection_rate())},
          {"isolation_rate", OrNullUnless(spells.has_isolation_rate(), spells.isolation_rate())},
          {"median_delay", OrNullUnless(spells.has_median_delay(), spells.median_delay())},
          {"mean_delay", OrNullUnless(spells.has_mean_delay(), spells.mean_delay())},
          {"max_delay", OrNullUnless(spells.has_max_delay(), spells.max_delay())}};
}

// With the digits that keep a rare event from reading as never, or its absence as always.
std::string Percent(double share) {
  const double rare = std::min(share, 1 - share);
  int digits = 2;
  for (double step = 1e-4; rare > 0 && rare < step && digits < 10; step /= 10) ++digits;
  return absl::StrFormat("%.*f%%", digits, 100 * share);
}

TextRow ToRow(const std::string& name, const v1::SpellScores& spells) {
  return {name,
          absl::StrCat(spells.injected()),
          Percent(spells.detection_rate()),
          Percent(spells.isolation_rate()),
          spells.has_median_delay() ? absl::StrFormat("%.15g", spells.median_delay()) : "-",
          spells.has_max_delay() ? absl::StrCat(spells.max_delay()) : "-",
          absl::StrCat(spells.extra_alarms())};
}

std::string FaultTable(const v1::Scores& scores) {
  std::vector<TextRow> rows = {
      {"fault", "spells", "detected", "isolated", "median delay", "longest", "extra alarms"}};
  for (const auto& fault : scores.faults()) rows.push_back(ToRow(fault.name(), fault.spells()));
  if (scores.faults_size() > 1) rows.push_back(ToRow("all", scores.spells()));
  return TextTable(rows, 1);
}

std::string ConfusionTable(const v1::Scores& scores) {
  std::vector<TextRow> rows = {{"injected", "diagnosed", "times"}};
  for (const auto& cell : scores.confusion())
    rows.push_back({cell.injected(), cell.diagnosed(), absl::StrCat(cell.count())});
  return TextTable(rows, 2);
}

std::string FalseAlarms(const v1::Scores& scores) {
  if (!scores.has_false_alarm_rate())
    return "No frame is healthy, so there is no false-alarm rate.";
  std::string text = absl::StrCat(Count(scores.false_alarms(), "false alarm"), ", open in ",
                                  Percent(scores.false_alarm_rate()), " of ",
                                  Count(scores.healthy_frames(), "healthy frame"), ".");
  if (scores.lingering_rate() > 0) {
    absl::StrAppend(&text, "\nIn another ", Percent(scores.lingering_rate()),
                    ", an alarm had outlasted its fault.");
  }
  return text;
}

std::string DecisionTable(const v1::Scores& scores) {
  std::vector<TextRow> rows = {{"correct (CDID)", Percent(scores.cdid())},
                               {"false alarm (FA)", Percent(scores.fa())},
                               {"wrong fault (IFID)", Percent(scores.ifid())},
                               {"missed (MFD)", Percent(scores.mfd())}};
  if (scores.basis() != v1::Scores::MODES)
    return "All frames, by the alarms:\n" + TextTable(rows, 1);
  rows.push_back({"undecided", Percent(scores.undecided())});
  return absl::StrCat("All frames, by the IMM's mode with a probability above ",
                      scores.mode_threshold(), ":\n", TextTable(rows, 1));
}

absl::Status PrintEngineScores(const v1::Scores& scores) {
  const v1::CombustionCounts& counts = scores.engine().counts();
  std::vector<std::string> parts = {absl::StrCat(
      Count(scores.runs(), "run"), ", each on another engine, ", Count(scores.frames(), "cycle"),
      " in all.\n", Count(counts.false_detections(), "false detection"), " in ",
      Count(counts.healthy(), "healthy combustion"), ", and ",
      Count(scores.false_alarms(), "false alarm"), ".\n", Count(counts.unjudged(), "combustion"),
      " could not be judged. A misfire among them counts as missed.")};
  std::vector<TextRow> rows = {
      {"fault", "misfires", "detected", "on its cylinder", "alarm's median delay", "longest"}};
  for (const auto& fault : scores.faults()) rows.push_back(ToRow(fault.name(), fault.spells()));
  if (scores.faults_size() > 1) rows.push_back(ToRow("all", scores.spells()));
  for (TextRow& row : rows) row.resize(rows[0].size());
  if (!scores.faults().empty()) parts.push_back(TextTable(rows, 1));
  parts.push_back(RegionTable(scores.engine(), /*learned=*/false));
  return PrintLine(absl::StrJoin(parts, "\n\n"));
}

}  // namespace

absl::Status PrintScores(const v1::Scores& scores) {
  if (scores.has_engine()) return PrintEngineScores(scores);
  std::vector<std::string> parts = {absl::StrCat(Count(scores.runs(), "run"), ", ",
                                                 Count(scores.frames(), "frame"), " in all.\n",
                                                 FalseAlarms(scores))};
  if (!scores.faults().empty()) parts.push_back(FaultTable(scores));
  if (!scores.confusion().empty()) parts.push_back(ConfusionTable(scores));
  parts.push_back(DecisionTable(scores));
  return PrintLine(absl::StrJoin(parts, "\n\n"));
}

absl::Status PrintScoresJson(const v1::Scores& scores, uint64_t seed) {
  Json json = {
      {"runs", scores.runs()},
      {"seed", seed},
      {"frames", scores.frames()},
      {"healthy_frames", scores.healthy_frames()},
      {"rejected_frames", scores.rejected_frames()},
      {"false_alarms", scores.false_alarms()},
      {"false_alarm_rate", OrNullUnless(scores.has_false_alarm_rate(), scores.false_alarm_rate())},
      {"lingering_rate", OrNullUnless(scores.has_lingering_rate(), scores.lingering_rate())}};
  json.update(ToJson(scores.spells()));
  json.update(
      {{"basis", EnumWord(v1::Scores::Basis_Name(scores.basis()))},
       {"mode_threshold", OrNullUnless(scores.has_mode_threshold(), scores.mode_threshold())},
       {"cdid", scores.cdid()},
       {"fa", scores.fa()},
       {"ifid", scores.ifid()},
       {"mfd", scores.mfd()},
       {"undecided", scores.undecided()},
       {"faults", Json::array()},
       {"confusion", Json::object()}});
  for (const auto& fault : scores.faults()) {
    Json row = {{"fault", fault.name()},
                {"kind", KindName(fault.kind())},
                {"channel", OrNull(fault.channel())}};
    row.update(ToJson(fault.spells()));
    json["faults"].push_back(std::move(row));
  }
  for (const auto& cell : scores.confusion())
    json["confusion"][cell.injected()][cell.diagnosed()] = cell.count();
  if (scores.has_engine()) AddEngineJson(scores.engine(), /*learned=*/false, json);
  return PrintJson(json);
}

}  // namespace faultline
