#include "core/analyze/operating_points.h"

#include <algorithm>

#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr absl::string_view kAskedPoints = "request.operating_points";

absl::StatusOr<std::vector<PlantAtRest>> AsItIs(const Plant& plant, bool asked) {
  if (plant.sheet || plant.engine) {
    return absl::FailedPreconditionError(
        absl::StrCat(plant.sheet ? "sheet" : "engine",
                     ": cannot be analysed, which takes a plant with a model. To see what is found "
                     "on this one, evaluate a scenario"));
  }
  std::vector<PlantAtRest> plants(1);
  plants[0].plant = plant;
  if (asked) {
    plants[0].warnings.push_back(
        {std::string(kAskedPoints), "makes no difference, as the plant is linear"});
  }
  return plants;
}

}  // namespace

absl::StatusOr<std::vector<PlantAtRest>> PlantsAtPoints(const Plant& plant,
                                                        const std::vector<OperatingPoint>& asked,
                                                        bool all, Supervisor& supervisor) {
  if (!plant.model.equations) return AsItIs(plant, !asked.empty());
  if (asked.size() > kMaxOperatingPoints) {
    return FieldError(kAskedPoints, "has ", asked.size(), " points, but the limit is ",
                      kMaxOperatingPoints);
  }
  std::vector<OperatingPoint> points = asked.empty() ? plant.operating_points : asked;
  const bool given = !points.empty();
  if (!given) points.emplace_back();
  std::vector<PlantAtRest> plants;
  absl::Status failure;
  bool any = false;
  for (size_t i = 0; i < points.size(); ++i) {
    const std::string field =
        given ? Element(asked.empty() ? "operating_points" : kAskedPoints, i) : "model";
    ASSIGN_OR_RETURN(plants.emplace_back(),
                     LinearizeAtRest(plant, points[i], field, supervisor.AsStop()));
    RETURN_IF_ERROR(supervisor.Check());
    const PlantAtRest& made = plants.back();
    any = any || made.plant.ok();
    if (made.plant.ok()) continue;
    const std::string inputs = DescribeInputs(plant, made.steady_state);
    failure.Update(absl::FailedPreconditionError(absl::StrCat(
        field, ": ", inputs.empty() ? "" : "at " + inputs + ", ", made.plant.status().message())));
  }
  if (all || !any) RETURN_IF_ERROR(failure);
  if (!given && !plant.inputs.empty()) {
    plants[0].warnings.push_back(
        {"operating_points", absl::StrCat("is left out, so the plant is taken at ",
                                          DescribeInputs(plant, plants[0].steady_state))});
  }
  return plants;
}

std::string DescribeInputs(const Plant& plant, const SteadyState& steady_state) {
  std::string text;
  for (Index i = 0; i < steady_state.inputs.size(); ++i)
    absl::StrAppend(&text, i == 0 ? "" : ", ", plant.inputs[i].name, " = ", steady_state.inputs[i]);
  return text;
}

void AddNewWarnings(const Warnings& more, Warnings& all) {
  for (const Warning& warning : more) {
    const auto same = [&](const Warning& other) {
      return other.field == warning.field && other.message == warning.message;
    };
    if (std::none_of(all.begin(), all.end(), same)) all.push_back(warning);
  }
}

}  // namespace faultline
