// Between the API's plants and scenarios and the core's.
#pragma once

#include "absl/status/statusor.h"
#include "core/diagnose/diagnoser_design.h"
#include "core/model/scenario.h"
#include "faultline/v1/analysis.pb.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

// Fails with InvalidArgument, naming the field.
absl::StatusOr<PlantSpec> ToSpec(const v1::Plant& message);
// The same, and then resolves it.
absl::StatusOr<Plant> ToPlant(const v1::Plant& message);
OperatingPoint ToOperatingPoint(const v1::OperatingPoint& message);
std::vector<OperatingPoint> ToOperatingPoints(
    const google::protobuf::RepeatedPtrField<v1::OperatingPoint>& messages);
absl::StatusOr<Scenario> ToScenario(const v1::Scenario& message);

// The message without its output-only fields.
v1::Plant DefinitionOf(v1::Plant message);

// The parts of the status that do not concern a run.
v1::PlantStatus ToStatus(const Plant& plant);
v1::PlantStatus ToStatus(const DiagnoserDesign& design);

}  // namespace faultline
