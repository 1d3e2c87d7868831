#include "core/analyze/residual.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_join.h"
#include "core/analyze/operating_points.h"
#include "core/analyze/parity_filter.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// The fault's own white residuals are the best weights for them. Running the filter's steps
// backwards turns those into weights for the rows, a column for each frame.
std::optional<Matrix> RowWeights(ParityFilter filter, const Matrix& fault, const Vector& profile,
                                 Supervisor& supervisor) {
  std::vector<ParityStep> steps;
  std::vector<Matrix> signature;
  for (const double height : profile) {
    if (supervisor.Cancelled()) return std::nullopt;
    signature.push_back(filter.Take(height * fault));
    steps.push_back(filter.last_step());
  }
  if (supervisor.Cancelled() || !filter.HasSeen(0)) return std::nullopt;
  Matrix weights(fault.rows(), profile.size());
  Matrix state = Matrix::Zero(steps[0].prediction.rows(), 1);
  for (Index k = profile.size() - 1; k >= 0; --k) {
    const ParityStep& step = steps[k];
    Matrix innovations = signature[k] - step.gain.transpose() * state;
    step.root.transpose().triangularView<Eigen::Upper>().solveInPlace(innovations);
    const Matrix both =
        step.innovation.transpose() * innovations + step.prediction.transpose() * state;
    state = both.topRows(state.rows());
    weights.col(k) = both.bottomRows(fault.rows());
  }
  return weights;
}

absl::Status Unseen(const ResidualOptions& options, Index frames) {
  return absl::FailedPreconditionError(absl::StrCat(
      "no residual over ", Count(frames, "frame"), " shows \"", options.fault, "\"",
      options.against.empty()
          ? ""
          : absl::StrCat(" and is blind to \"", absl::StrJoin(options.against, "\" and \""), "\""),
      ". A longer window, another profile or a further sensor may help"));
}

// Sums of the columns of `weights` times each column of `directions`, without rounding errors.
Matrix Weigh(const Matrix& directions, const Matrix& weights, double scale) {
  Matrix sums = directions.transpose() * weights;
  for (Index i = 0; i < sums.rows(); ++i) {
    const double rounding = 1e-13 * scale * directions.col(i).norm();
    sums.row(i) = (sums.row(i).array().abs() > rounding).select(sums.row(i), 0);
  }
  return sums;
}

absl::StatusOr<Residual> DesignLinearResidual(const Plant& plant, const ResidualOptions& options,
                                              Supervisor& supervisor) {
  Residual residual;
  ASSIGN_OR_RETURN(residual.profile, ResolveProfile(plant, options.window));
  ASSIGN_OR_RETURN(const std::vector<int> candidates, FindCandidates(plant, options.with));
  ASSIGN_OR_RETURN(const WindowModel model,
                   MakeWindowModel(plant, candidates, supervisor.AsStop()));
  RETURN_IF_ERROR(supervisor.Check());
  ASSIGN_OR_RETURN(const std::vector<int> shown,
                   FindFaults(model, plant, {options.fault}, "fault"));
  ASSIGN_OR_RETURN(const std::vector<int> others,
                   FindFaults(model, plant, options.against, "against"));
  if (std::find(others.begin(), others.end(), shown[0]) != others.end())
    return FieldError("against", "has \"", options.fault, "\", which is the fault to be shown");
  const Index frames = residual.profile.size();
  const Index size = model.rows() + model.noise.A.rows();
  RETURN_IF_ERROR(CheckJobSize(static_cast<double>(3 * size * size * frames),
                               ParityOperations(model, 1) * static_cast<double>(frames), frames));

  const Matrix faults = model.SizedFaults();
  const auto design = [&](ParityFilter::Noise noise) {
    return RowWeights(ParityFilter(model, model.Directions(others), noise, supervisor),
                      faults.col(shown[0]), residual.profile, supervisor);
  };
  const ParityFilter::Noise noise = ClassifyNoise(model, frames, supervisor);
  const auto mean_of = [&](const Matrix& rows) {
    return faults.col(shown[0]).dot(rows * residual.profile);
  };
  std::optional<Matrix> weights = design(noise);
  bool exact = false;
  if (weights && noise == ParityFilter::kPartlyNoisy) {
    const std::optional<Matrix> other =
        design(model.coloured() ? ParityFilter::kBlurred : ParityFilter::kNoiseFree);
    exact = other && (!model.coloured() || mean_of(*weights) > 2 * mean_of(*other));
    if (exact && !model.coloured()) weights = other;
  }
  RETURN_IF_ERROR(supervisor.Check());
  if (!weights || !weights->allFinite()) return Unseen(options, frames);

  const Matrix sums = *weights * residual.profile;
  const double mean = mean_of(*weights);
  const double deviation = exact ? mean : std::sqrt(mean);
  const double scale = weights->norm();
  residual.ratio = deviation;
  residual.weights = Weigh(model.known, *weights, scale) / deviation;
  residual.responses = Weigh(faults, sums, scale * residual.profile.norm()) / deviation;
  residual.channels = model.channels;
  residual.faults = NamesOf(model.listed);
  residual.warnings = model.warnings;
  if (!exact) return residual;
  residual.ratio = kInfinity;
  residual.warnings.push_back({"model",
                               "leaves this residual without noise. No real plant is exact: give "
                               "each sensor and equation some noise"});
  return residual;
}

}  // namespace

absl::StatusOr<Residual> DesignResidual(const Plant& plant, const ResidualOptions& options,
                                        Supervisor& supervisor) {
  std::vector<OperatingPoint> asked;
  if (options.point) asked.push_back(*options.point);
  Plant first = plant;
  first.operating_points.resize(std::min<size_t>(first.operating_points.size(), 1));
  ASSIGN_OR_RETURN(const std::vector<PlantAtRest> plants,
                   PlantsAtPoints(first, asked, true, supervisor));
  const PlantAtRest& at = plants[0];
  ASSIGN_OR_RETURN(Residual residual, DesignLinearResidual(*at.plant, options, supervisor));
  AddNewWarnings(at.warnings, residual.warnings);
  for (Index i = 0; i < at.candidate_offsets.size(); ++i) {
    for (Channel& channel : residual.channels) {
      if (channel.name == plant.candidates[i].name) channel.offset = at.candidate_offsets[i];
    }
  }
  return residual;
}

}  // namespace faultline
