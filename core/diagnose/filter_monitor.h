// Watches a plant with a state-space model: one healthy filter, the detectors that work on it, and
// one verdict from them all.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/diagnose/monitor.h"
#include "core/model/field_error.h"

namespace faultline {

// `plant` must outlive the design. Fails as DiagnoserDesign::Create does.
absl::StatusOr<std::unique_ptr<const MonitorDesign>> DesignFilterMonitor(const Plant& plant,
                                                                         Warnings& warnings);

}  // namespace faultline
