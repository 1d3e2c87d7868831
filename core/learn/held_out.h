// Filters each fold of a series with the model that was fitted without it.
#pragma once

#include <vector>

#include "core/analyze/supervisor.h"
#include "core/learn/innovation_model.h"
#include "core/learn/recording.h"

namespace faultline {

struct HeldOut {
  // Outputs x frames, as in InnovationFilter. Frames without any output are left out.
  Matrix scores, whitened;
  Vector error;  // Per output: the root mean square of its innovation.
  Matrix R;      // The innovations' covariance, floors included.
};

// `models` has one per fold, and more are ignored. Each fold is whitened by the covariance of the
// other folds' innovations. The last `levels` states may start anywhere, and the rest have a size
// of about 1. Reports progress from 0 to 1. The result is void if the job is cancelled.
HeldOut FilterHeldOut(const Series& series, std::vector<InnovationModel> models, Index levels,
                      const Vector& floors, Supervisor& supervisor);

}  // namespace faultline
