#include "core/model/candidates.h"

#include <algorithm>

#include "core/model/field_error.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::Status Resolve(CandidateSensor& sensor, const std::string& field, const ModelShape& shape) {
  if (sensor.C.empty()) return FieldError(field, "needs C, which says what it would measure");
  RETURN_IF_ERROR(ExpandVector(sensor.C, field + ".C", shape.states).status());
  if (sensor.D.empty()) sensor.D.resize(shape.inputs.size);
  if (!sensor.D.empty())
    RETURN_IF_ERROR(ExpandVector(sensor.D, field + ".D", shape.inputs).status());
  ASSIGN_OR_RETURN(sensor.noise_ar, CheckAutoregression(sensor.noise_ar, field + ".noise_ar"));
  for (const auto& [value, key] :
       {std::pair{sensor.variance, ".variance"}, {sensor.cost, ".cost"}}) {
    RETURN_IF_ERROR(CheckNumber(value, field + key));
    if (value < 0) return FieldError(field + key, "is ", value, ", but cannot be negative");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<CandidateSensor>> ResolveCandidates(const PlantSpec& spec,
                                                               const ModelShape& shape) {
  Names channels = NamesOf(spec.inputs);
  for (const Channel& output : spec.outputs) channels.push_back(output.name);
  RETURN_IF_ERROR(CheckNames(NamesOf(spec.candidates), "candidates", channels));
  std::vector<CandidateSensor> sensors = spec.candidates;
  for (size_t i = 0; i < sensors.size(); ++i)
    RETURN_IF_ERROR(Resolve(sensors[i], Element("candidates", i), shape));
  return sensors;
}

absl::Status SetApartCandidateFaults(Plant& plant) {
  Names taken = NamesOf(plant.faults);
  taken.emplace_back("healthy");
  for (const Fault& fault : plant.faults) {
    if (fault.candidate) plant.candidate_faults.push_back(fault);
  }
  std::erase_if(plant.faults, [](const Fault& fault) { return fault.candidate.has_value(); });
  for (int i = 0; i < std::ssize(plant.candidates); ++i) {
    if (!plant.candidates[i].fault) continue;
    Fault& fault = plant.candidate_faults.emplace_back();
    fault.name = plant.candidates[i].name;
    fault.field = Element("candidates", i) + ".fault";
    fault.candidate = i;
    if (std::find(taken.begin(), taken.end(), fault.name) == taken.end()) continue;
    return FieldError(fault.field, "would add a fault \"", fault.name,
                      "\", but that name is already in use. Rename one of them");
  }
  return absl::OkStatus();
}

}  // namespace faultline
