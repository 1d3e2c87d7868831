// The generalised likelihood ratio test of Willsky and Jones (1976): which additive fault, since
// when, and how large.
//
// The statistic is twice the log-likelihood ratio of the best step, over all faults and all onsets
// in the window. A declared fault stays in the fit, so its size keeps improving, its end is seen as
// a step back to zero, and a second fault is tested with the first allowed for.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/detect/detector.h"
#include "core/model/field_error.h"

namespace faultline {

inline bool GlrLooksFor(const Fault& fault) { return fault.kind == FaultKind::kBias; }

// Uses plant.detectors.glr, or the defaults. Fails with InvalidArgument on a bad option.
absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignGlr(const Plant& plant,
                                                                const FilterDesign& filter,
                                                                double false_alarm_rate,
                                                                Warnings& warnings);

}  // namespace faultline
