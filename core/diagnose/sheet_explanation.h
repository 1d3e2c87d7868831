// What an alarm says of an incident on a sheet.
#pragma once

#include <vector>

#include "core/detect/finding.h"
#include "core/diagnose/sheet_incident.h"

namespace faultline {

// Of one box: the best fit of each fault, as far as it is not much less likely than the best of
// all. No onset is before `start`.
void ExplainBox(const SheetDesign& design, const std::vector<FittedBox>& rivals, int64_t start,
                std::vector<Candidate>& candidates);

// Of several: the fault that does most, where it has half of its peak or more, with its mean size
// there. If no fault does most, the kind is unknown.
Candidate ExplainProfile(const SheetDesign& design, const SheetIncident& incident);

// Of a sensor with this much added variance.
Candidate ExplainNoise(const SheetModel& sheet, const SheetNoise::Stretch& stretch, int64_t onset,
                       double variance);

}  // namespace faultline
