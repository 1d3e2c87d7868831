// Outputs that wander, and whose log is too short to show how far.
//
// Such an output is judged against a level that follows it:  level[k+1] = level[k] + gain z[k],
// with z = y - level. The model is learned on z. A gain of 1 is differencing.
#pragma once

#include "core/learn/recording.h"

namespace faultline {

// The gain that predicts the output best, or 0 if it does not drift. It drifts if much of its
// variance lies between fifths of the series, and the inputs do not account for that. The series
// must be centred, and its inputs complete.
double DriftGain(const Series& series, Index output);

// Replaces the output by z.
void RemoveLevel(Series& series, Index output, double gain);

}  // namespace faultline
