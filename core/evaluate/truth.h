// A scenario's faults in the Diagnoser's terms.
#pragma once

#include <string>

#include "core/detect/finding.h"
#include "core/model/fault_schedule.h"

namespace faultline {

// What a perfect alarm would say. A fault that was injected by its channel is the listed fault of
// that channel and kind, if there is one: that of the same size, or else one of unknown size.
Candidate TruthOf(const ScheduledFault& scheduled, const Plant& plant);

// Whether it has the right kind, and the right channel or, where there is none, the right fault.
// On a sheet, each end must be within 2 positions, or a quarter of the fault's width if that is
// more.
bool IsRight(const Candidate& said, const Candidate& truth);

// A listed fault's name, or else the kind and channel, as in "stuck level".
std::string NameOf(const Candidate& fault, const Plant& plant);

}  // namespace faultline
