#include "core/diagnose/diagnoser_design.h"

#include <cmath>

#include "core/model/augment.h"
#include "status/propagate.h"

namespace faultline {
namespace {

void WarnOfRounding(const Plant& plant, Warnings& warnings) {
  for (Index i = 0; i < std::ssize(plant.outputs); ++i) {
    const double rounding = std::pow(plant.outputs[i].resolution.value_or(0), 2) / 12;
    if (rounding <= 1.05 * plant.model.R(i, i)) continue;
    warnings.push_back({Element("outputs", i) + ".resolution",
                        absl::StrCat("rounding to it adds a variance of ", rounding,
                                     ", but R allows \"", plant.outputs[i].name, "\" only ",
                                     plant.model.R(i, i), ". Raise R, or expect false alarms")});
  }
}

}  // namespace

absl::StatusOr<std::shared_ptr<const DiagnoserDesign>> DiagnoserDesign::Create(Plant plant) {
  const std::shared_ptr<DiagnoserDesign> design(new DiagnoserDesign(std::move(plant)));
  ASSIGN_OR_RETURN(design->filter_, DesignFilter(design->plant_));
  WarnOfRounding(design->plant_, design->warnings_);
  ASSIGN_OR_RETURN(design->detectors_,
                   DesignDetectors(design->plant_, design->filter_, design->warnings_));
  for (const auto& detector : design->detectors_) {
    if (design->modes_.empty()) design->modes_ = detector->modes();
    for (std::string& name : detector->signals()) design->signals_.push_back(std::move(name));
    design->predictors_ += detector->predicts() ? 1 : 0;
    if (detector->spike_level()) design->spike_level_ = detector->spike_level();
  }
  if (design->spike_level_) {
    for (const Channel& output : design->plant_.outputs)
      design->signals_.push_back("health.spike." + output.name);
  }
  const std::vector<Fault>& faults = design->plant_.faults;
  for (int i = 0; design->detectors_.size() > 1 && i < std::ssize(faults); ++i) {
    if (faults[i].model)
      design->fault_models_.emplace(i, Augment(*faults[i].model, design->filter_.noise_states));
  }
  return design;
}

const FilterModel& DiagnoserDesign::ModelUnder(int fault) const {
  const auto found = fault_models_.find(fault);
  return found == fault_models_.end() ? filter_.model : found->second;
}

}  // namespace faultline
