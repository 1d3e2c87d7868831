#include "core/diagnose/diagnoser_design.h"

#include "status/propagate.h"

namespace faultline {

absl::StatusOr<std::shared_ptr<const DiagnoserDesign>> DiagnoserDesign::Create(Plant plant) {
  const std::shared_ptr<DiagnoserDesign> design(new DiagnoserDesign(std::move(plant)));
  ASSIGN_OR_RETURN(design->filter_, DesignFilter(design->plant_));
  ASSIGN_OR_RETURN(design->detectors_,
                   DesignDetectors(design->plant_, design->filter_, design->warnings_));
  for (const auto& detector : design->detectors_) {
    if (design->modes_.empty()) design->modes_ = detector->modes();
  }
  return design;
}

}  // namespace faultline
