// The IMM detector: a mode for the healthy plant and one for each fault of known size.
//
// With its own `threshold` it alarms while the faults together are likelier than that. Otherwise
// the statistic is Page's sum of log-likelihood ratios between the IMM and the healthy filter,
//
//   s[k] = max(0, s[k-1] + log p_imm(y[k] | past) - log p_healthy(y[k] | past)).
//
// On a healthy plant each ratio has mean 1, so s passes h at most once in e^h frames, whatever the
// inputs and the transition matrix are. A probability has no such bound.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/detect/detector.h"
#include "core/model/field_error.h"

namespace faultline {

inline bool ImmLooksFor(const Fault& fault) { return fault.model.has_value(); }

// Uses plant.detectors.imm, or the defaults. Fails with InvalidArgument on a bad option, and with
// FailedPrecondition if the plant does not allow its treatment of noise (imm_noise.h).
absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignImm(const Plant& plant,
                                                                const FilterDesign& filter,
                                                                double false_alarm_rate,
                                                                Warnings& warnings);

}  // namespace faultline
