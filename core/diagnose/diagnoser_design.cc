#include "core/diagnose/diagnoser_design.h"

#include "core/diagnose/filter_monitor.h"
#include "core/diagnose/misfire_monitor.h"
#include "core/diagnose/sheet_monitor.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::StatusOr<std::unique_ptr<const MonitorDesign>> DesignMonitor(const Plant& plant,
                                                                   Warnings& warnings) {
  if (plant.sheet) return DesignSheetMonitor(plant, warnings);
  if (plant.engine) return DesignMisfireMonitor(plant, warnings);
  return DesignFilterMonitor(plant, warnings);
}

}  // namespace

absl::StatusOr<std::shared_ptr<const DiagnoserDesign>> DiagnoserDesign::Create(Plant plant) {
  const std::shared_ptr<DiagnoserDesign> design(new DiagnoserDesign(std::move(plant)));
  ASSIGN_OR_RETURN(design->monitor_, DesignMonitor(design->plant_, design->warnings_));
  return design;
}

}  // namespace faultline
