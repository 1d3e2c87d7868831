#include "core/diagnose/diagnoser_design.h"

#include "core/model/augment.h"
#include "status/propagate.h"

namespace faultline {

absl::StatusOr<std::shared_ptr<const DiagnoserDesign>> DiagnoserDesign::Create(Plant plant) {
  const std::shared_ptr<DiagnoserDesign> design(new DiagnoserDesign(std::move(plant)));
  ASSIGN_OR_RETURN(design->filter_, DesignFilter(design->plant_));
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
