#include "core/detect/filter_design.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/math/decompositions.h"
#include "core/math/in_place.h"
#include "core/math/riccati.h"
#include "core/model/augment.h"
#include "core/model/detectability.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The largest value that counts as data, in deviations of the innovation.
constexpr double kLargestValue = 1e12;

Vector Resolutions(const FilterDesign& design, const Matrix& settled) {
  const StateSpace& model = design.model;
  Matrix seen = WhiteningOf(design.settled_correction) * model.C;
  Vector gramian = Vector::Zero(model.states());
  for (Index lag = 0; lag < model.states() && seen.norm() < 1e100; ++lag) {
    gramian += seen.colwise().squaredNorm();
    seen = seen * model.A;
  }
  Vector resolution = Vector::Zero(model.states());
  for (Index i = 0; i < model.states(); ++i) {
    if (gramian[i] > 1e-200) resolution[i] = std::sqrt(std::max(1 / gramian[i], settled(i, i)));
  }
  return resolution;
}

Vector InputLimits(const FilterDesign& design) {
  const Vector per_resolution =
      design.resolution.unaryExpr([](double r) { return r > 0 ? 1 / r : 0; });
  const Matrix on_states = per_resolution.asDiagonal() * design.model.B;
  const Matrix on_outputs = WhiteningOf(design.settled_correction) * design.model.D;
  const Vector effect = on_states.colwise().norm() + on_outputs.colwise().norm();
  return (kLargestValue / effect.array()).min(1e60);
}

}  // namespace

std::string ExplainUndetectable(const Plant& plant, const LinearModel& model) {
  std::vector<std::string> names;
  for (const Index state : UndetectableStates(model.A, model.C))
    names.push_back(plant.states[state]);
  if (names.empty()) return "";
  return absl::StrCat(
      "is not detectable: a motion of ", absl::StrJoin(names, ", "),
      " does not die away and no output shows it, so its estimate would drift off. "
      "Add a sensor that sees it, check A and C for a missing entry, or leave it out of the model");
}

absl::StatusOr<FilterDesign> DesignFilter(const Plant& plant) {
  FilterDesign design;
  ASSIGN_OR_RETURN(design.noise_states, CountNoiseStates(plant));
  if (const std::string why = ExplainUndetectable(plant, plant.model); !why.empty()) {
    const bool nonlinear = plant.model.equations != nullptr;
    return absl::FailedPreconditionError(absl::StrCat(
        "model: ", why,
        nonlinear ? ". That is so at the first of operating_points, or without any at x0, which "
                    "should be where the plant usually runs"
                  : ""));
  }
  const FilterModel& model = design.model = FilterModel(plant.model, design.noise_states);
  const Index n = model.states();
  const Index m = model.outputs();

  const absl::StatusOr<Matrix> settled = SolveRiccati(model.A, model.C, model.Q, model.R);
  if (!settled.ok()) {
    return absl::FailedPreconditionError(
        absl::StrCat("model: ", settled.status().message(),
                     ". An unstable state is all but hidden from the outputs"));
  }
  design.settled_root = CovarianceRoot(*settled);
  design.settled_innovation_sd =
      ((model.C * *settled).cwiseProduct(model.C).rowwise().sum() + model.R.diagonal()).cwiseSqrt();
  design.settled_correction.resize(m + n, m);
  Matrix scratch(2 * m + n, m + n);
  CorrectRoot(model, nullptr, Vector::Zero(m), design.settled_root, design.settled_correction,
              scratch);
  design.resolution = Resolutions(design, *settled);

  const Index own = plant.model.states();
  Matrix anywhere = Matrix::Zero(n, n);
  anywhere.bottomRightCorner(n - own, n - own) =
      CovarianceRoot(model.P0.bottomRightCorner(n - own, n - own));
  design.noise_state_sd = anywhere.colwise().norm();
  // Equations may be far steeper than at their nominal point, which takes some of the range.
  const double width = plant.model.equations ? kAnywhere / 100 : kAnywhere;
  for (Index i = 0; i < own; ++i) {
    anywhere(i, i) = std::max(width * design.resolution[i], std::sqrt(std::abs((*settled)(i, i))));
  }
  design.anywhere_root = anywhere;
  design.starts_anywhere = !plant.model.P0;
  design.start_root = design.starts_anywhere ? anywhere : CovarianceRoot(model.P0);
  design.input_limits = InputLimits(design);
  design.output_limits = kLargestValue * design.settled_innovation_sd;
  return design;
}

void CorrectRoot(const FilterModel& model, const Matrix* noise_root, ConstVectorRef outputs,
                 MatrixRef root, MatrixRef correction, MatrixRef scratch) {
  const Index n = model.states();
  const Index m = model.outputs();
  // [ root C'      root ]      [ S  gain' ]
  // [ sensor_root  0    ]  ->  [ 0  root  ],   where S'S is the innovation's covariance.
  // A missing output gets a column of its own, unit noise that nothing else shares.
  auto array = scratch.topLeftCorner(n + (noise_root == nullptr ? 2 : 3) * m, m + n);
  array.setZero();
  AddProductWithTranspose(root, model.C, array.topLeftCorner(n, m));
  array.topRightCorner(n, n) = root;
  array.block(n, 0, m, m) = model.sensor_root;
  if (noise_root != nullptr) array.bottomLeftCorner(m, m) = *noise_root;
  for (Index i = 0; i < m; ++i) {
    if (!std::isnan(outputs[i])) continue;
    array.col(i).setZero();
    array(n + m + i, i) = 1;
  }
  Triangularize(array);
  root = array.block(m, m, n, n);

  correction.topRows(m).setZero();
  correction.bottomRows(n) = array.block(0, m, m, n).transpose();
  for (Index j = 0; j < m; ++j) {
    if (std::isnan(outputs[j])) {
      correction.col(j).setZero();
      continue;
    }
    // Column j of the inverse of S', by forward substitution.
    for (Index i = j; i < m; ++i) {
      if (std::isnan(outputs[i])) continue;
      const double known = array.col(i).segment(j, i - j).dot(correction.col(j).segment(j, i - j));
      correction(i, j) = ((i == j ? 1 : 0) - known) / array(i, i);
    }
  }
}

}  // namespace faultline
