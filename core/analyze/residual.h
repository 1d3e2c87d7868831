// The residual with the best fault-to-noise ratio for one fault, among those that some other faults
// cannot move (Eriksson 2013, paper A, theorem 3). That ratio is sqrt(2 D).
#pragma once

#include <vector>

#include "core/analyze/supervisor.h"
#include "core/analyze/window.h"
#include "core/model/field_error.h"

namespace faultline {

struct ResidualOptions {
  Window window{};
  Names with{};  // Candidates that count as installed.
  std::string fault{};
  Names against{};
  std::optional<OperatingPoint> point{};  // In place of the plant's first.
};

// r = sum of weights(c, k) (channel c in frame k - its offset). It is standard normal on the
// healthy plant. If the ratio is infinite, it has no noise, and the fault moves it by 1.
struct Residual {
  Vector profile;
  std::vector<Channel> channels;  // The inputs, the outputs, then the candidates.
  Matrix weights;                 // The oldest frame comes first.
  double ratio = 0;
  Names faults;
  Vector responses;  // Per fault: the mean of r.
  Warnings warnings;
};

// Fails with FailedPrecondition if no such residual shows the fault, and otherwise as Analyze does.
absl::StatusOr<Residual> DesignResidual(const Plant& plant, const ResidualOptions& options,
                                        Supervisor& supervisor);

}  // namespace faultline
