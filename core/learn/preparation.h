// Makes a recording fit to learn from: chooses its channels, and centres and scales them.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/learn/report.h"
#include "core/model/plant_spec.h"

namespace faultline {

struct Preparation {
  // (value - offset) / scale. A missing input holds its last value.
  Series series;
  // Per channel of the series. A source is an index into the outline's inputs, then outputs.
  std::vector<Index> sources;
  Vector offsets, scales;
  // Per output.
  Vector drift_gains, least_errors;

  // The series that the model is fitted to, in which each channel has a size of 1 at most.
  Series WithoutLevels() const;
};

// Also starts a report on each of the outline's channels. Fails with FailedPrecondition if no
// output varies.
absl::StatusOr<Preparation> Prepare(const PlantSpec& outline, const Recording& recording,
                                    std::vector<ChannelReport>& reports, Supervisor& supervisor);

}  // namespace faultline
