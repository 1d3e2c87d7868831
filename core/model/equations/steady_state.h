// The state at which a plant with equations rests, under constant inputs.
//
// A damped Newton's method is tried from the start, and then from where the plant has got to by
// itself after ever longer times.
#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "core/model/equations/equation_model.h"

namespace faultline {

struct Rest {
  Vector state;
  bool unstable = false;
  int steep_node = -1;  // A node whose slope is infinite there, if there is one.
};

// With `any`, an unstable one that is near the start will do. Otherwise it is the last resort.
// Fails with FailedPrecondition, and says what the plant does instead.
absl::StatusOr<Rest> FindRest(const EquationModel& model, const WorkingPoint& start, bool any,
                              const std::function<bool()>& stop = {});

}  // namespace faultline
