// The one place that knows which detectors there are.
#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/detect/detector.h"
#include "core/model/field_error.h"

namespace faultline {

using DetectorDesigns = std::vector<std::unique_ptr<const DetectorDesign>>;

// Designs the detectors that the plant asks for, or all that suit it, and shares its false-alarm
// budget among them. `plant` and `filter` must outlive the designs.
absl::StatusOr<DetectorDesigns> DesignDetectors(const Plant& plant, const FilterDesign& filter,
                                                Warnings& warnings);

}  // namespace faultline
