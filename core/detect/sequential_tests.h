// Sequential test selection (Eriksson 2013, paper C): the detector named "tests".
//
// A test that alarms shows that one of the faults which can move it is present, whatever its shape.
// The detector keeps the minimal candidates that this leaves, and runs only the tests that could
// refute one of them. It makes each test when it is first needed, and tries it on the recent frames
// too. When a fault has faded from the window, it forgets the alarms and starts again.
#pragma once

#include "core/detect/detector.h"
#include "core/model/field_error.h"

namespace faultline {

inline bool TestsLookFor(const Fault& fault) { return fault.kind == FaultKind::kBias; }

// `plant` and `filter` must outlive the design.
absl::StatusOr<std::unique_ptr<const DetectorDesign>> DesignTests(const Plant& plant,
                                                                  const FilterDesign& filter,
                                                                  double false_alarm_rate,
                                                                  Warnings& warnings);

}  // namespace faultline
