// Sensor noise degradation, in the three stages of Pouliezos, Stavrakakis and Tselentis: detect
// (variance_check.h), estimate the added covariance (added_noise.h), and retune the filters to it.
// They go back when the noise does.
//
// The statistic is the largest of the sensors' Bartlett statistics. Scores that have grown but are
// not white are no noise, and only hint that something is wrong.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/detect/detector.h"
#include "core/model/field_error.h"

namespace faultline {

// Uses plant.detectors.noise, or the defaults. Fails with InvalidArgument on a bad option.
absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignNoise(const Plant& plant,
                                                                  const FilterDesign& filter,
                                                                  double false_alarm_rate,
                                                                  Warnings& warnings);

}  // namespace faultline
