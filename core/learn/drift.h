// Outputs that wander, and whose log is too short to show how far.
//
// Such an output is judged against a level that follows it:  level[k+1] = level[k] + gain z[k],
// with z = y - level. The model is learned on z. A gain of 1 is differencing.
// Outputs that drift together share a level, so that the relation between them stays watched.
#pragma once

#include <vector>

#include "core/analyze/supervisor.h"
#include "core/learn/recording.h"

namespace faultline {

struct Drift {
  Vector gains;  // Per output: that of its own level, or 0 if it has none.
  // Outputs x outputs: z = y - loadings levels. Only outputs with a level have a column.
  Matrix loadings;

  Index levels() const { return (gains.array() > 0).count(); }
  // Per output: 1 if it has a level of its own, or 0.
  Vector leads() const { return (gains.array() > 0).cast<double>(); }
};

// An output drifts if much of its variance lies between fifths of the series, and the inputs do not
// account for that. The series must be centred, and its inputs complete. Only `candidates` may.
Drift FindDrift(const Series& series, const std::vector<Index>& candidates, Supervisor& supervisor);

// Of the values that are not missing.
double MeanSquare(const Vector& values);

// With z in place of the outputs.
Series WithoutLevels(Series series, const Drift& drift);

}  // namespace faultline
