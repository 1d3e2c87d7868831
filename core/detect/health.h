// Sensor health: a sensor that is stuck (stuck_check.h), a channel that stays missing, and a slow
// drift (drift_check.h). A stuck sensor is left out of the filters. While this detector runs, the
// Diagnoser also undoes lone spikes.
//
// The statistic is twice the log-likelihood ratio of the clearest stuck or drifting sensor.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/detect/detector.h"
#include "core/model/field_error.h"

namespace faultline {

// Uses plant.detectors.health, or the defaults. Fails with InvalidArgument on a bad option.
absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignHealth(const Plant& plant,
                                                                   const FilterDesign& filter,
                                                                   double false_alarm_rate,
                                                                   Warnings& warnings);

}  // namespace faultline
