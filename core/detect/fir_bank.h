// The bank of finite-window filters of P. S. Kim: one estimate of the state from all sensors, and
// one without each (fir_window.h).
//
// Each component of each difference, squared over its variance, is chi-square with one degree of
// freedom, and the statistic is the largest. One bad sensor moves them all, so the sensor that is
// named is one without which the window agrees with itself. That holds whatever the shape of the
// fault. Where it is beyond doubt, and no other detector has a better account, that sensor is left
// out of the filters.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/detect/detector.h"
#include "core/model/field_error.h"

namespace faultline {

// Whether there are sensors to compare, and few enough for that to be cheap.
bool FirBankSuits(const Plant& plant);

// Uses plant.detectors.fir_bank, or the defaults. Fails with InvalidArgument on a bad option.
absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignFirBank(const Plant& plant,
                                                                    const FilterDesign& filter,
                                                                    double false_alarm_rate,
                                                                    Warnings& warnings);

}  // namespace faultline
