// A plant's equations and sensors as one set of rows, which holds at every frame k of a window:
//
//   known z[k] = now x[k] + next x[k+1] + faults f[k] + noise[k],
//
// where z is the inputs, then the outputs, less their offsets. Nothing is known of x. The rows and
// states are balanced, so that no decision on rank depends on units.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/model/field_error.h"
#include "core/model/names.h"
#include "core/model/plant.h"

namespace faultline {

// noise[k] = C s[k] + D e[k],  s[k+1] = A s[k] + B e[k],  s[0] = start e[-1],  with e standard
// normal. The states s are the past of coloured noise, and start from its stationary distribution.
struct NoiseModel {
  Matrix A, B, C, D, start;
};

// A fault that adds a signal of its own. A gain counts as the error that it makes in its channel.
struct AdditiveFault {
  std::string name, unit;
  double size = 1;     // What the profile is multiplied by.
  int listed = -1;     // Index into the plant's faults, or -1.
  int candidate = -1;  // Index into the plant's candidates, or -1.
};

struct WindowModel {
  Matrix known, now, next, faults;
  NoiseModel noise;
  // Whether assumption 6 of the thesis could fail, which a sensor or an equation without noise
  // allows.
  bool may_be_noise_free = false;
  std::vector<Channel> channels;      // Those of z.
  std::vector<AdditiveFault> listed;  // Those of f: the plant's, then its candidates'.
  Warnings warnings;

  Index rows() const { return now.rows(); }
  Index states() const { return now.cols(); }
  bool coloured() const { return noise.A.size() > 0; }
  // The columns of `faults` for the listed faults with these indices.
  Matrix Directions(const std::vector<int>& indices) const;
  // Each column of `faults`, times that fault's size.
  Matrix SizedFaults() const;
};

// The rows are the equations, the outputs, then these candidates in the order given. Fails if there
// are too many, or if no fault is additive.
absl::StatusOr<WindowModel> MakeWindowModel(const Plant& plant, const std::vector<int>& candidates,
                                            const std::function<bool()>& stop = {});

// Indices into `model.listed`. `field` is for errors.
absl::StatusOr<std::vector<int>> FindFaults(const WindowModel& model, const Plant& plant,
                                            const Names& names, absl::string_view field);

}  // namespace faultline
