// A scenario's inputs over time.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/math/matrix.h"
#include "core/math/random.h"
#include "core/model/plant_spec.h"
#include "core/model/scenario.h"

namespace faultline {

// Values are in the channels' own units, offsets included.
class InputSignals {
 public:
  // Fails with InvalidArgument, naming the scenario's field.
  static absl::StatusOr<InputSignals> Create(const std::vector<Channel>& inputs,
                                             const Scenario& scenario);

  // Without the sines and the noise.
  Vector Levels(int64_t frame) const;
  Vector Draw(int64_t frame, Random& random) const;

 private:
  std::vector<InputSignal> signals_;  // Per input, each with a value.
};

}  // namespace faultline
