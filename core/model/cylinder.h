// The pressure in one cylinder in closed form, and its slider crank. At the angle a from the top
// dead centre at which it fires, with V the volume and Vc the least volume:
//
//   p = (1 - x(a)) (p_charge (V_closing / V)^k + p_fuel b(a - delay) (Vc / V)^k) + x(a) p_exhaust
//
// b is Vibe's burned share, and x goes from 0 to 1 and back as the exhaust valve opens and closes.
#pragma once

#include <vector>

#include "core/model/engine.h"

namespace faultline {

// What a cylinder holds from one intake to the next.
struct Charge {
  double pressure = 0;  // Pascals, as the inlet valve closes.
  double fuel = 0;      // The work that it adds, as a share of that at full load. 0 is a misfire.
  double delay = 0;     // Of the combustion, in radians.
};

class Cylinder {
 public:
  // A charge lasts from the bottom dead centre before it fires to that of the next intake.
  static constexpr double kFirstAngle = -kTurn / 2;
  static constexpr double kAmbient = 1e5;  // Pascals, also in the crankcase.

  struct Forces {
    double pressure;  // Pascals.
    double torque;    // Of the gas on the crank.
    double inertia;   // That the piston adds to the crank.
    double inertia_slope;
  };

  explicit Cylinder(const EngineMechanics& mechanics);

  // The angle may be a few degrees outside the charge's cycle.
  Forces At(double angle, const Charge& charge, double manifold_pressure) const;
  double Volume(double angle) const;
  double displacement() const { return area_ * 2 * radius_; }

 private:
  struct Point {
    double swept;  // dV/da
    double inertia, inertia_slope;
    double charge, manifold, fuel, exhaust;  // The pressure's terms, per unit of each.
    double burned;
  };

  Point Tabulate(double angle, double piston_mass) const;

  double area_, radius_, rod_, clearance_;
  std::vector<Point> points_;
  double fuel_pressure_ = 1;  // At full load.
};

}  // namespace faultline
