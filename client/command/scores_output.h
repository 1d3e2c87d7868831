// What `evaluate` prints.
#pragma once

#include <cstdint>

#include "absl/status/status.h"
#include "faultline/v1/analysis.pb.h"

namespace faultline {

// As tables.
absl::Status PrintScores(const v1::Scores& scores);
// As a line of JSON.
absl::Status PrintScoresJson(const v1::Scores& scores, uint64_t seed);

}  // namespace faultline
