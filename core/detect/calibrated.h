// The detector of a learned plant: fading tests (fading_tests.h) against limits that were measured.
//
// A real plant's innovations are neither white nor Gaussian, so no threshold follows from theory.
// Its statistic is the largest ratio of a test to its limit. It names what it can (attribution.h),
// and tells the filter of channels that come rounded more coarsely than the healthy logs were.
#pragma once

#include "absl/status/statusor.h"
#include "core/detect/detector.h"
#include "core/model/field_error.h"

namespace faultline {

bool CalibratedLooksFor(const Fault& fault);

// The limits stand for a rate of their own, so `false_alarm_rate` is not used.
absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignCalibrated(const Plant& plant,
                                                                       const FilterDesign& filter,
                                                                       double false_alarm_rate,
                                                                       Warnings& warnings);

}  // namespace faultline
