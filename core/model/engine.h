// A checked four-stroke engine. A frame is one cycle, two turns of the crankshaft. Its outputs are
// the times from each tooth of the flywheel to the next, and its input is the load.
#pragma once

#include <cstdint>
#include <numbers>
#include <string>
#include <vector>

#include "core/model/engine_spec.h"
#include "core/model/plant.h"

namespace faultline {

inline constexpr int kMaxCylinders = 20;
inline constexpr double kTurn = 2 * std::numbers::pi;
inline constexpr double kCycle = 2 * kTurn;
inline constexpr double kDegree = kTurn / 360;
inline constexpr double kRpm = kTurn / 60;

// Bit c stands for cylinder c + 1, which is also the plant's fault c.
using CylinderSet = uint32_t;
constexpr CylinderSet CylinderBit(int cylinder) { return 1U << static_cast<unsigned>(cylinder); }
constexpr bool HasCylinder(CylinderSet set, int cylinder) {
  return (set & CylinderBit(cylinder)) != 0;
}

// Cylinders count from 0. Angles are in radians from the tooth that begins a frame.
struct EngineModel {
  std::vector<int> firing_order;
  std::vector<double> top_dead_centres;  // Per cylinder: the one at which it fires.
  std::vector<double> edges;             // Period j is from edge j to j + 1. The last is kCycle.
  double period_unit = 0;                // Seconds.
  EngineMechanics mechanics;
  MisfireOptions misfire;  // Unchecked.

  int cylinders() const { return static_cast<int>(firing_order.size()); }
  int periods() const { return static_cast<int>(edges.size()) - 1; }
};

// Fills in what an engine's file may leave out: the channels and the sample time.
PlantSpec WithEngineDefaults(PlantSpec spec);

// For a spec with an engine and its defaults, whose outline has been checked. Fails with
// InvalidArgument, naming the field, its value and the rule.
absl::StatusOr<Plant> ResolveEngine(const PlantSpec& spec);

// Fails likewise unless low <= value <= high. `what` follows the range, as in "degrees".
absl::Status CheckWithin(double value, absl::string_view field, double low, double high,
                         absl::string_view what);

}  // namespace faultline
