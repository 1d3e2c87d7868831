// Which faults can be told apart, and how well (Eriksson 2013, paper A).
//
// D(i, J) is the Kullback-Leibler divergence between a window with fault i, of a given size and
// shape, and the nearest that the faults J could cause in any. It is 0 if they cannot be told
// apart, and infinite if a residual without noise tells them apart.
#pragma once

#include <vector>

#include "core/analyze/operating_points.h"
#include "core/analyze/window.h"
#include "core/model/field_error.h"

namespace faultline {

struct AnalysisOptions {
  Window window{};
  Names with{};                  // Candidates that count as installed.
  std::vector<Names> against{};  // Sets of faults.
  // Of one test on one window. Left out, the plant's false-alarm rate.
  std::optional<double> false_alarm_probability{};
  double detection_probability = 0.9;
  std::vector<OperatingPoint> points{};  // In place of the plant's.
};

struct FaultAnalysis {
  std::string name, unit;
  // The least sizes that a two-sided test tells, with the two probabilities, from health and from
  // each fault that it is not confused with.
  double smallest_detectable = 0, smallest_isolable = 0;
  Names confused_with{};
};

// Of a plant with equations, at one operating point.
struct PointAnalysis {
  SteadyState steady_state;
  std::string problem;  // If there is one, the rest is empty.
  std::vector<FaultAnalysis> faults{};
  Matrix table{};
};

// Over several operating points, each value is the worst.
struct Analysis {
  Vector profile;
  std::vector<FaultAnalysis> faults;
  Matrix table;    // A row for each fault. The columns are health, and then each fault.
  Matrix against;  // A column for each of the options' sets.
  double false_alarm_probability = 0;
  Warnings warnings;
  std::vector<PointAnalysis> points;
};

// Fails with InvalidArgument on a bad option or too large a problem, naming the field.
absl::StatusOr<Analysis> Analyze(const Plant& plant, const AnalysisOptions& options,
                                 Supervisor& supervisor);

}  // namespace faultline
