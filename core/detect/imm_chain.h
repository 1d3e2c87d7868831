// The Markov chain of the IMM's modes.
#pragma once

#include "absl/status/statusor.h"
#include "core/math/matrix.h"
#include "core/model/plant_spec.h"

namespace faultline {

struct ImmChain {
  Matrix transition;  // Row = from, column = to.
  Vector initial;
};

// A single number is the chance of staying; the rest is shared equally among the other modes.
// Fails with InvalidArgument unless each row, and `initial`, is a probability distribution.
absl::StatusOr<ImmChain> ResolveChain(const ImmOptions& options, Index modes);

}  // namespace faultline
