#include "server/convert/engine.h"

#include "server/convert/fields.h"
#include "server/convert/plant.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// For a message of optional numbers, each of which replaces the default that goes by its name.
void TakeNumbers(const google::protobuf::Message& message,
                 std::initializer_list<std::pair<const char*, double&>> targets) {
  for (const auto& [name, target] : targets) {
    const google::protobuf::FieldDescriptor* field = message.GetDescriptor()->FindFieldByName(name);
    if (message.GetReflection()->HasField(message, field))
      target = message.GetReflection()->GetDouble(message, field);
  }
}

EngineMechanics ToMechanics(const v1::EngineMechanics& message) {
  EngineMechanics parts;
  TakeNumbers(message, {{"bore", parts.bore},
                        {"stroke", parts.stroke},
                        {"rod_length", parts.rod_length},
                        {"compression_ratio", parts.compression_ratio},
                        {"full_load_imep", parts.full_load_imep},
                        {"piston_mass", parts.piston_mass},
                        {"throw_inertia", parts.throw_inertia},
                        {"crank_stiffness", parts.crank_stiffness},
                        {"flywheel_inertia", parts.flywheel_inertia},
                        {"clutch_stiffness", parts.clutch_stiffness},
                        {"clutch_damping", parts.clutch_damping},
                        {"gearbox_inertia", parts.gearbox_inertia},
                        {"gear_ratio", parts.gear_ratio},
                        {"shaft_stiffness", parts.shaft_stiffness},
                        {"vehicle_mass", parts.vehicle_mass},
                        {"wheel_radius", parts.wheel_radius}});
  return parts;
}

absl::StatusOr<MisfireOptions> ToMisfire(const v1::MisfireOptions& message) {
  MisfireOptions options{.threshold = IfSet(message.has_threshold(), message.threshold())};
  TakeNumbers(message, {{"limit", options.limit}, {"tooth_error", options.tooth_error}});
  if (message.has_window()) options.window = message.window();
  for (const v1::MisfireRegion& written : message.regions()) {
    const std::string field = Element("detectors.misfire.regions", options.regions.size());
    MisfireRegionSpec region{.speed = ToList(written.speed()),
                             .load = ToList(written.load()),
                             .spread = ToList(written.spread())};
    ASSIGN_OR_RETURN(region.weights, ToMatrix(written.weights(), field + ".weights"));
    ASSIGN_OR_RETURN(region.baseline, ToMatrix(written.baseline(), field + ".baseline"));
    options.regions.push_back(std::move(region));
  }
  return options;
}

void SetRegion(const MisfireRegionSpec& region, v1::MisfireRegion& message) {
  message.mutable_speed()->Add(region.speed.begin(), region.speed.end());
  message.mutable_load()->Add(region.load.begin(), region.load.end());
  message.mutable_spread()->Add(region.spread.begin(), region.spread.end());
  SetRows(region.weights, *message.mutable_weights());
  SetRows(region.baseline, *message.mutable_baseline());
}

void SetCounts(const CombustionCounts& counts, v1::CombustionCounts& message) {
  message.set_healthy(counts.healthy);
  message.set_false_detections(counts.false_detections);
  message.set_misfires(counts.misfires);
  message.set_found(counts.found);
  message.set_unjudged(counts.unjudged);
}

}  // namespace

absl::StatusOr<std::shared_ptr<const EngineSpec>> ToEngine(const v1::Plant& message) {
  if (!message.has_engine()) {
    if (!message.detectors().has_misfire()) return nullptr;
    return FieldError("detectors.misfire", "needs a plant that has an engine in place of a model");
  }
  const v1::Engine& engine = message.engine();
  EngineSpec spec{.firing_order = {engine.firing_order().begin(), engine.firing_order().end()},
                  .firing_angles = ToList(engine.firing_angles()),
                  .teeth = engine.teeth(),
                  .missing_teeth = {engine.missing_teeth().begin(), engine.missing_teeth().end()},
                  .first_tooth = engine.first_tooth(),
                  .mechanics = ToMechanics(engine.mechanics())};
  if (engine.has_period_unit()) spec.period_unit = engine.period_unit();
  ASSIGN_OR_RETURN(spec.misfire, ToMisfire(message.detectors().misfire()));
  return std::make_shared<const EngineSpec>(std::move(spec));
}

std::shared_ptr<const EngineConditions> ToConditions(const v1::EngineConditions& message) {
  EngineConditions conditions{.gear_ratio = IfSet(message.has_gear_ratio(), message.gear_ratio())};
  TakeNumbers(message, {{"tooth_error", conditions.tooth_error},
                        {"runout", conditions.runout},
                        {"jitter", conditions.jitter},
                        {"timer_tick", conditions.timer_tick},
                        {"cylinder_variation", conditions.cylinder_variation},
                        {"cycle_variation", conditions.cycle_variation},
                        {"build_variation", conditions.build_variation},
                        {"road", conditions.road},
                        {"bumps", conditions.bumps},
                        {"load_error", conditions.load_error},
                        {"acceleration", conditions.acceleration}});
  return std::make_shared<const EngineConditions>(conditions);
}

void AppendMisfires(const StepReport& report, int64_t sequence, const Plant& plant,
                    v1::DiagnoseResponse& response) {
  if (!plant.engine) return;
  for (const int cylinder : plant.engine->firing_order) {
    const Judgement& judgement = report.combustions[cylinder];
    if (!judgement.judged()) response.set_unjudged(response.unjudged() + 1);
    if (!judgement.misfire) continue;
    v1::Misfire& misfire = *response.add_misfires();
    misfire.set_sequence(sequence);
    misfire.set_cylinder(cylinder + 1);
    misfire.set_loss(judgement.loss);
  }
}

v1::EngineScores ToEngineScores(const EngineScores& scores) {
  v1::EngineScores message;
  SetCounts(scores.counts, *message.mutable_counts());
  for (const RegionScores& region : scores.regions) {
    v1::RegionScores& row = *message.add_regions();
    row.add_speed(region.range.least_speed);
    row.add_speed(region.range.most_speed);
    row.add_load(region.range.least_load);
    row.add_load(region.range.most_load);
    SetCounts(region.counts, *row.mutable_counts());
    row.set_divergence(region.divergence);
    row.set_plain_divergence(region.plain_divergence);
  }
  return message;
}

v1::LearnResponse ToResponse(const v1::Plant& start, const LabelledCycles& cycles,
                             const LearnedMisfire& learned) {
  v1::LearnResponse response;
  response.mutable_progress()->set_share_done(1);
  *response.mutable_plant() = DefinitionOf(start);
  v1::MisfireOptions& options = *response.mutable_plant()->mutable_detectors()->mutable_misfire();
  options.clear_regions();
  for (const MisfireRegionSpec& region : learned.regions) SetRegion(region, *options.add_regions());
  v1::LearnReport& report = *response.mutable_report();
  report.set_plant(start.name());
  report.set_logs(cycles.logs());
  report.set_frames(cycles.frames());
  report.add_detectors("misfire");
  for (const std::string& warning : learned.warnings) report.add_warnings(warning);
  *report.mutable_engine() = ToEngineScores(learned.scores);
  return response;
}

}  // namespace faultline
