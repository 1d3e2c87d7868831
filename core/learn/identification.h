// Subspace identification, with the lags and the order that predict held-out folds best.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/analyze/supervisor.h"
#include "core/learn/innovation_model.h"
#include "core/learn/recording.h"

namespace faultline {

struct OrderTrial {
  Index states = 0;
  double error =
      0;  // The geometric mean deviation of the innovations, over the least at any order.
};

struct Identification {
  // Fitted without each fold, then with all. Their R is the autoregression's.
  std::vector<InnovationModel> models;
  Vector shift;   // Per output: what to add to its offset, for the innovations to be centred.
  Vector floors;  // Per output: the deviation of the noise that it is taken to have at the least.
  Index lags = 0;
  std::vector<OrderTrial> orders;
};

struct IdentificationOptions {
  Vector least_errors;  // Per output: the least deviation that its innovation is to be given.
  // Per output: how far its offset may be shifted, which is 1 unless it has no offset.
  Vector freedom;
  Index most_states = 0;
};

// The series' channels must have a size of about 1, and its inputs no missing values. Fails with
// FailedPrecondition if it has too few frames in a row. Reports progress from 0 to 1.
absl::StatusOr<Identification> Identify(const Series& series, const IdentificationOptions& options,
                                        Supervisor& supervisor);

}  // namespace faultline
