// From a ModelSpec to a LinearModel.
#pragma once

#include "absl/status/statusor.h"
#include "core/model/matrix_spec.h"
#include "core/model/plant.h"

namespace faultline {

// The sizes that all of a plant's models share.
struct ModelShape {
  Extent states, equations, inputs, outputs;
};

// Takes the number of states from their names, or else from the first matrix that shows it.
absl::StatusOr<ModelShape> InferShape(const PlantSpec& spec);

// Drops trailing zeros, and refuses noise that grows without bound.
absl::StatusOr<List> CheckAutoregression(List coefficients, absl::string_view field);

struct ResolvedModel {
  LinearModel model;
  // Carries a term of the state equation as written, such as Bf, into the discrete equation.
  Matrix input_map;
};

// `field` is the path of `spec`, for errors.
absl::StatusOr<ResolvedModel> ResolveModel(const ModelSpec& spec, absl::string_view field,
                                           const ModelShape& shape, double sample_time);

}  // namespace faultline
