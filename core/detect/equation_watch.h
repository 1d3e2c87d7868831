// Reports when the filter of a plant with equations cannot follow it, and puts the filter right.
//
// An equation may have no value at the estimated state. Or the filter may have locked on to a wrong
// state. From the inside that looks like any large fault, so a second filter is then started
// afresh: if that fits the frames while the first does not, there was no fault. Where faults have
// been fitted that explain the frames too, the second must first have settled, or it could have
// taken a true fault for its starting state.
#pragma once

#include "core/detect/detector.h"

namespace faultline {

// Both arguments must outlive the design.
std::unique_ptr<const DetectorDesign> DesignEquationWatch(const Plant& plant,
                                                          const FilterDesign& filter);

}  // namespace faultline
