// Makes a recording fit to learn from: chooses its channels, and centres and scales them.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/learn/drift.h"
#include "core/learn/report.h"
#include "core/model/plant_spec.h"

namespace faultline {

struct Preparation {
  // (value - offset) / scale, which has a size of about 1 once the levels are taken out.
  // A missing input holds its last value.
  Series series;
  // Per channel of the series. A source is an index into the outline's inputs, then outputs.
  std::vector<Index> sources;
  Vector offsets, scales;
  Drift drift;
  Vector least_errors;  // Per output.
};

// Also starts a report on each of the outline's channels. Fails with FailedPrecondition if no
// output varies.
absl::StatusOr<Preparation> Prepare(const PlantSpec& outline, const Recording& recording,
                                    std::vector<ChannelReport>& reports, Supervisor& supervisor);

}  // namespace faultline
