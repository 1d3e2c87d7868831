// Makes a model's noise white and independent, exactly, by moving the rest of it into the state.
//
// An output with autoregressive noise of order p gets the states v[k], ..., v[k-p+1], which start
// from their stationary distribution. Where N is not zero, every output gets one state more: then
// e[k] can be read off the state, and w[k] = N R^-1 e[k] + a part that is independent of it.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/math/state_space.h"
#include "core/model/plant.h"

namespace faultline {

// How many noise states each output needs so that all of a plant's models fit one state vector.
// Fails if a model cannot be filtered: E is singular, R is, or there would be too many states.
absl::StatusOr<std::vector<int>> CountNoiseStates(const Plant& plant);

// The plant's own states come first. If the model has no P0, their part of the result's is zero.
StateSpace Augment(const LinearModel& model, const std::vector<int>& noise_states);

// A model with the roots of its noise: Q = process_root' process_root, and likewise R.
struct FilterModel : StateSpace {
  FilterModel() = default;
  FilterModel(const LinearModel& model, const std::vector<int>& noise_states);

  Matrix process_root, sensor_root;
  // If the model has equations: those, and the roots without the noises that are written in them.
  std::shared_ptr<const EquationModel> equations;
  Matrix fixed_process_root, fixed_sensor_root;
};

}  // namespace faultline
