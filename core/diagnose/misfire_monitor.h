// Watches an engine: judges each combustion, and raises an alarm on a cylinder's rate of misfire.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/diagnose/monitor.h"
#include "core/model/field_error.h"

namespace faultline {

// The plant is an engine, and must outlive the design. Fails as MisfireDesign::Create does.
absl::StatusOr<std::unique_ptr<const MonitorDesign>> DesignMisfireMonitor(const Plant& plant,
                                                                          Warnings& warnings);

}  // namespace faultline
