// A four-stroke engine as its user wrote it. Field names are those of the plant and scenario files.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/model/plant_spec.h"

namespace faultline {

// In SI units. Only simulation uses them. The defaults are those of a petrol car with half a litre
// a cylinder, in a middle gear.
struct EngineMechanics {
  double bore = 0.084, stroke = 0.09, rod_length = 0.145;
  double compression_ratio = 10.5;
  double full_load_imep = 12e5;  // What the fuel adds to the indicated mean effective pressure.
  double piston_mass = 0.55;
  double throw_inertia = 0.008, crank_stiffness = 6e5;  // Of each cylinder's part of the shaft.
  double flywheel_inertia = 0.13;
  double clutch_stiffness = 900, clutch_damping = 2;
  double gearbox_inertia = 0.06;
  double gear_ratio = 5;           // Engine speed over wheel speed.
  double shaft_stiffness = 12000;  // At the wheels.
  double vehicle_mass = 1600, wheel_radius = 0.31;
};

struct MisfireRegionSpec {
  List speed{}, load{};  // The least and the most.
  MatrixSpec weights{}, baseline{};
  List spread{};
};

struct MisfireOptions {
  double limit = 0.05;  // The share of a cylinder's combustions that may misfire.
  int window = 200;     // In combustions of one cylinder.
  // The share of a combustion's work that must be lost. Left out, the false-alarm rate decides.
  std::optional<double> threshold{};
  double tooth_error = 0.08;  // Degrees: the deviation of a wheel's errors, before it is seen.
  std::vector<MisfireRegionSpec> regions{};
};

struct EngineSpec {
  std::vector<int> firing_order{};
  List firing_angles{};  // Empty: even.
  int teeth = 0;         // With those that are missing.
  std::vector<int> missing_teeth{};
  double first_tooth = 0;     // Degrees after the first cylinder's top dead centre.
  double period_unit = 1e-6;  // Seconds.
  EngineMechanics mechanics{};
  MisfireOptions misfire{};  // From `detectors`.
};

// How a simulated engine differs from its drawing, and what disturbs it. Spreads are standard
// deviations.
struct EngineConditions {
  double tooth_error = 0.02;  // Degrees, of each tooth.
  double runout = 0.05;       // Degrees, of the error that goes once round the wheel.
  double jitter = 0.005;      // Degrees, of each passing.
  double timer_tick = 1e-6;   // Seconds between ticks.
  double cylinder_variation = 0.03;
  double cycle_variation = 0.02;  // At full load.
  double build_variation = 0.03;  // Of inertias and stiffnesses.
  double road = 100;              // Newton metres at the wheels.
  double bumps = 0.2;             // A second.
  double load_error = 0.02;
  double acceleration = 1000;  // The most, in rpm a second.
  std::optional<double> gear_ratio{};
};

}  // namespace faultline
