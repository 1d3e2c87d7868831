#include "core/detect/misfire_regions.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "core/model/field_error.h"
#include "core/model/matrix_spec.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kMostRegions = 1000;

absl::Status CheckSpan(const List& span, const std::string& field) {
  if (span.size() == 2 && span[0] > 0 && span[0] <= span[1] && span[1] < 1e30)
    return absl::OkStatus();
  return FieldError(field, "is [", absl::StrJoin(span, ", "),
                    "], but must be two positive numbers, the least and the most");
}

absl::StatusOr<Matrix> ExpandPerCylinder(const MatrixSpec& spec, const std::string& field,
                                         int cylinders, Extent columns) {
  if (!IsGiven(spec)) return FieldError(field, "is missing. `faultline learn` writes it");
  return ExpandMatrix(spec, field, {cylinders, "cylinder"}, columns);
}

absl::StatusOr<MisfireRegion> ResolveRegion(const MisfireRegionSpec& spec, const std::string& field,
                                            int cylinders) {
  RETURN_IF_ERROR(CheckSpan(spec.speed, field + ".speed"));
  RETURN_IF_ERROR(CheckSpan(spec.load, field + ".load"));
  ASSIGN_OR_RETURN(const Matrix weights, ExpandPerCylinder(spec.weights, field + ".weights",
                                                           cylinders, {kTorqueSamples, "sample"}));
  ASSIGN_OR_RETURN(const Matrix baseline, ExpandPerCylinder(spec.baseline, field + ".baseline",
                                                            cylinders, {kBaselineTerms, "term"}));
  if (std::ssize(spec.spread) != cylinders) {
    return FieldError(field + ".spread", "has ", Count(std::ssize(spec.spread), "number"),
                      ", but must have one for each of the ", Count(cylinders, "cylinder"));
  }
  MisfireRegion region{{spec.speed[0], spec.speed[1], spec.load[0], spec.load[1]}, {}};
  for (int cylinder = 0; cylinder < cylinders; ++cylinder) {
    RETURN_IF_ERROR(CheckWithin(spec.spread[cylinder], Element(field + ".spread", cylinder), 1e-6,
                                100, "misfires"));
    region.tests.push_back({weights.row(cylinder).transpose(), baseline.row(cylinder).transpose(),
                            spec.spread[cylinder]});
  }
  return region;
}

}  // namespace

absl::StatusOr<std::vector<MisfireRegion>> ResolveRegions(const EngineModel& engine) {
  const char* field = "detectors.misfire.regions";
  if (engine.misfire.regions.size() > kMostRegions) {
    return FieldError(field, "has ", engine.misfire.regions.size(), " entries, but the limit is ",
                      kMostRegions);
  }
  std::vector<MisfireRegion> regions;
  for (const MisfireRegionSpec& spec : engine.misfire.regions) {
    ASSIGN_OR_RETURN(MisfireRegion region,
                     ResolveRegion(spec, Element(field, regions.size()), engine.cylinders()));
    regions.push_back(std::move(region));
  }
  return regions;
}

int FindRegion(const std::vector<MisfireRegion>& regions, double speed, double load) {
  int nearest = -1;
  double least = 1;
  for (int i = 0; i < std::ssize(regions) && least > 0; ++i) {
    const double distance = regions[i].range.Distance(speed, load);
    if (distance >= least) continue;
    nearest = i;
    least = distance;
  }
  return nearest;
}

}  // namespace faultline
