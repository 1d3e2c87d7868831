// Watches a sheet: its two-dimensional filter, the search of its innovations, and its alarms.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/diagnose/monitor.h"
#include "core/model/field_error.h"

namespace faultline {

// `plant` must outlive the design. Fails as DiagnoserDesign::Create does.
absl::StatusOr<std::unique_ptr<const MonitorDesign>> DesignSheetMonitor(const Plant& plant,
                                                                        Warnings& warnings);

}  // namespace faultline
