#include "core/learn/region_split.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

struct SplitAxis {
  double PlacedCycle::*value;
  double narrow;  // The ratio of the most to the least within which one test serves.
};
constexpr SplitAxis kSpeedAxis{&PlacedCycle::speed, 1.3}, kLoadAxis{&PlacedCycle::load, 1.8};

std::pair<double, double> SpanAlong(const PlacedCycles& cycles, const SplitAxis& axis) {
  double least = kInfinity, most = 0;
  for (const PlacedCycle& cycle : cycles) {
    least = std::min(least, cycle.*axis.value);
    most = std::max(most, cycle.*axis.value);
  }
  return {least, most};
}

bool IsEnoughForRegion(const PlacedCycles& cycles, int cylinders) {
  const std::vector<int> misfires = CountMisfires(cycles, cylinders);
  const auto [fewest, most] = std::minmax_element(misfires.begin(), misfires.end());
  return *fewest >= kFewestRegionMisfires &&
         std::ssize(cycles) >= std::max(kFewestRegionCycles, *most + kFewestRegionCycles / 2);
}

// As near to the middle of the axis as leaves enough on both sides. Empty if nowhere does.
std::vector<PlacedCycles> Halve(const PlacedCycles& cycles, const SplitAxis& axis, int cylinders) {
  const auto [least, most] = SpanAlong(cycles, axis);
  if (most <= axis.narrow * least) return {};
  for (const double share : {0.5, 0.6, 0.4, 0.7, 0.3}) {
    const double cut = least * std::pow(most / least, share);
    std::vector<PlacedCycles> halves(2);
    for (const PlacedCycle& cycle : cycles)
      halves[cycle.*axis.value < cut ? 0 : 1].push_back(cycle);
    if (IsEnoughForRegion(halves[0], cylinders) && IsEnoughForRegion(halves[1], cylinders))
      return halves;
  }
  return {};
}

}  // namespace

std::vector<int> CountMisfires(const PlacedCycles& cycles, int cylinders) {
  std::vector<int> counts(cylinders);
  for (const PlacedCycle& placed : cycles) {
    for (int cylinder = 0; cylinder < cylinders; ++cylinder)
      counts[cylinder] += HasCylinder(placed.cycle->misfires, cylinder) ? 1 : 0;
  }
  return counts;
}

std::vector<PlacedCycles> SplitIntoRegions(PlacedCycles cycles, int cylinders) {
  std::vector<PlacedCycles> regions, open;
  open.push_back(std::move(cycles));
  while (!open.empty()) {
    PlacedCycles part = std::move(open.back());
    open.pop_back();
    const auto width = [&](const SplitAxis& axis) {
      const auto [least, most] = SpanAlong(part, axis);
      return std::log(most / least) / std::log(axis.narrow);
    };
    const bool by_speed = width(kSpeedAxis) >= width(kLoadAxis);
    std::vector<PlacedCycles> halves = Halve(part, by_speed ? kSpeedAxis : kLoadAxis, cylinders);
    if (halves.empty()) halves = Halve(part, by_speed ? kLoadAxis : kSpeedAxis, cylinders);
    if (halves.empty()) regions.push_back(std::move(part));
    open.insert(open.end(), std::make_move_iterator(halves.rbegin()),
                std::make_move_iterator(halves.rend()));
  }
  return regions;
}

}  // namespace faultline
