#include "client/command/engine_output.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "client/command/json.h"
#include "client/command/learn_output.h"
#include "client/command/text_table.h"
#include "client/files/engine_log.h"
#include "client/files/log_reader.h"
#include "client/files/plant_writer.h"

namespace faultline {
namespace {

Json CountsJson(const v1::CombustionCounts& counts) {
  return {{"misfires", counts.misfires()},
          {"found", counts.found()},
          {"healthy_combustions", counts.healthy()},
          {"false_detections", counts.false_detections()}};
}

std::string ShareText(int64_t part, int64_t whole, int digits) {
  if (whole == 0) return "-";
  return absl::StrFormat("%.*f%%", digits,
                         100 * static_cast<double>(part) / static_cast<double>(whole));
}

TextRow CountsRow(std::string speed, std::string load, const v1::CombustionCounts& counts) {
  return {std::move(speed),
          std::move(load),
          absl::StrCat(counts.misfires()),
          ShareText(counts.found(), counts.misfires(), 2),
          absl::StrCat(counts.healthy()),
          ShareText(counts.false_detections(), counts.healthy(), 3)};
}

}  // namespace

std::string EngineOutline(v1::Plant plant) {
  FillInEngine(plant);
  const v1::Engine& engine = plant.engine();
  std::string text = absl::StrCat(
      "  engine       ", Count(engine.firing_order_size(), "cylinder"), ", firing ",
      absl::StrJoin(engine.firing_order(), "-"), "\n  wheel        ", engine.teeth(),
      engine.missing_teeth().empty() ? "" : absl::StrCat("-", engine.missing_teeth_size()),
      " teeth\n  a cycle      ", ColumnOf(plant.inputs(0)), ", and ", ColumnOf(plant.outputs(0)),
      " to ", ColumnOf(*plant.outputs().rbegin()));
  const auto& regions = plant.detectors().misfire().regions();
  if (regions.empty()) return text;
  std::vector<double> speeds, loads;
  for (const v1::MisfireRegion& region : regions) {
    speeds.insert(speeds.end(), region.speed().begin(), region.speed().end());
    loads.insert(loads.end(), region.load().begin(), region.load().end());
  }
  for (std::vector<double>* values : {&speeds, &loads}) std::sort(values->begin(), values->end());
  return absl::StrCat(text, "\n  learned      ", Count(regions.size(), "region"), ", within ",
                      speeds.front(), " to ", speeds.back(), " rpm and loads of ", loads.front(),
                      " to ", loads.back());
}

void AddEngineJson(const v1::EngineScores& scores, bool learned, Json& json) {
  json.update(CountsJson(scores.counts()));
  json["unjudged"] = scores.counts().unjudged();
  json["regions"] = Json::array();
  for (const v1::RegionScores& region : scores.regions()) {
    Json row = {{"speed", region.speed()}, {"load", region.load()}};
    row.update(CountsJson(region.counts()));
    if (learned) {
      row["divergence"] = region.divergence();
      row["plain_divergence"] = region.plain_divergence();
    }
    json["regions"].push_back(std::move(row));
  }
}

std::string RegionTable(const v1::EngineScores& scores, bool learned) {
  std::vector<TextRow> rows = {{"rpm", "load", "misfires", "found", "healthy", "false"}};
  if (learned) rows[0].insert(rows[0].end(), {"divergence", "of a plain mean"});
  for (const v1::RegionScores& region : scores.regions()) {
    TextRow& row = rows.emplace_back(CountsRow(
        absl::StrFormat("%.0f to %.0f", region.speed(0), region.speed(1)),
        absl::StrFormat("%.4g to %.4g", region.load(0), region.load(1)), region.counts()));
    if (!learned) continue;
    row.push_back(absl::StrFormat("%.1f", region.divergence()));
    row.push_back(absl::StrFormat("%.1f", region.plain_divergence()));
  }
  rows.push_back(CountsRow("all", "", scores.counts()));
  rows.back().resize(rows[0].size());
  return TextTable(rows, 2);
}

std::string LearnedEngineFile(const v1::LearnResponse& learned,
                              const std::vector<std::string>& log_paths) {
  const std::string first = "detectors.misfire.regions[0].";
  return ToPlantFile(
      learned.plant(),
      {{"", absl::StrCat(
                "The regions were learned from ", Count(learned.report().frames(), "cycle"), " of ",
                NameLogs(log_paths),
                ".\nLearn them again after a change to the engine or to the unit of its load.")},
       {first + "speed", "rpm"},
       {first + "spread", "per cylinder: of a healthy combustion's loss, where a misfire's is 1"},
       {first + "weights", "a row per cylinder, of torques 20 degrees apart"},
       {first + "baseline", "of 1, the load, (rpm / 1000)^2 and the load's rise in a cycle"}});
}

absl::Status PrintEngineReport(const v1::LearnReport& report, const std::string& plant_path,
                               bool json) {
  if (json) {
    Json object = {{"plant", report.plant()},         {"file", plant_path},
                   {"logs", report.logs()},           {"frames", report.frames()},
                   {"detectors", report.detectors()}, {"warnings", report.warnings()}};
    AddEngineJson(report.engine(), /*learned=*/true, object);
    return PrintJson(object);
  }
  return PrintLine(absl::StrCat(
      report.plant(), ": learned ", Count(report.engine().regions_size(), "region"), " from ",
      Count(report.frames(), "cycle"), ", and written to ", plant_path,
      "\nOn combustions that were held out, with the divergence of the weakest cylinder:\n\n",
      RegionTable(report.engine(), /*learned=*/true)));
}

}  // namespace faultline
