// The weights of one cylinder in one region. Its torque samples are taken to be
//
//   torques = B terms + d misfired + noise,   noise ~ N(0, S),
//
// where the noise takes in all that the other cylinders' misfires do. The Kullback-Leibler
// divergence of w' torques between misfire and health is then (w'd)^2 / (2 w'Sw), which is greatest
// for w = S^-1 d. They are scaled so that w'd = 1.
#pragma once

#include <optional>
#include <vector>

#include "core/detect/misfire_regions.h"

namespace faultline {

struct LabelledCombustion {
  Combustion combustion;
  bool misfired = false;
  int fold = 0;  // From 0 to kLossFolds - 1.
};
inline constexpr int kLossFolds = 5;

struct LossFit {
  LossTest test;
  // The rest is measured on each fold with the weights from the others.
  std::vector<double> losses;  // Per combustion.
  double divergence = 0, plain_divergence = 0;
};

// `doubt` is added to S. `plain` has the weights to compare with, which get a baseline in the same
// way. Combustions whose label is plainly wrong are left out of the weights.
LossFit FitLoss(const std::vector<LabelledCombustion>& combustions, const Matrix& doubt,
                const TorqueSamples& plain);

}  // namespace faultline
