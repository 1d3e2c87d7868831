// The crankshaft and driveline as a chain of masses, joined by springs with dampers:
//
//   damper ring, pulley, a throw per cylinder, flywheel, gearbox, wheels, vehicle
//
// All are referred to the crankshaft's speed. With q the angles, each mass obeys
//   J(q) q'' + J'(q) q'^2 / 2 = the torques of its springs, the gas, friction and the road,
// where only a throw's inertia varies, with its piston.
#pragma once

#include <vector>

#include "core/math/random.h"
#include "core/model/cylinder.h"

namespace faultline {

class CrankTrain {
 public:
  // A mass, and the spring to the next.
  struct Link {
    double inertia = 0, stiffness = 0, damping = 0;
  };
  // These hold still during a step.
  struct Drive {
    double manifold_pressure = 0;
    double road = 0;   // On the wheels.
    double brake = 0;  // Against the vehicle.
  };

  // Each inertia and stiffness is off by a share with the deviation `variation`.
  CrankTrain(const EngineModel& engine, const EngineMechanics& mechanics, double variation,
             Random& random);

  // Sets all turning at this speed, with the flywheel at the angle 0, and the driveline wound up by
  // the mean torque of this charge in each cylinder. Returns that torque.
  double Start(double speed, const Charge& charge);
  // By the classical Runge-Kutta method.
  void Step(double seconds, const Drive& drive);
  // The longest step that is stable, and turns the flywheel by at most 2 degrees.
  double LongestStep() const;
  // Takes a cycle off every angle.
  void Rewind();

  // From the top dead centre of its charge.
  double CylinderAngle(int cylinder) const { return angle(Throw(cylinder)) - centres_[cylinder]; }
  bool NeedsCharge(int cylinder) const {
    return CylinderAngle(cylinder) >= Cylinder::kFirstAngle + kCycle;
  }
  void Recharge(int cylinder, const Charge& charge);
  // Which cycle a cylinder's charge fires in, from that of the flywheel's angles 0 to kCycle.
  int CycleOfCharge(int cylinder) const;

  // Indices of masses.
  static int Throw(int cylinder) { return 2 + cylinder; }
  int flywheel() const { return masses() - 4; }
  int wheels() const { return masses() - 2; }
  int vehicle() const { return masses() - 1; }
  int masses() const { return static_cast<int>(links_.size()); }

  double angle(int mass) const { return state_[mass]; }
  double speed(int mass) const { return state_[masses() + mass]; }
  const std::vector<Link>& links() const { return links_; }
  const Cylinder& cylinder() const { return cylinder_; }
  // What the spring after a mass passes on.
  double PassedTorque(int mass) const;
  // On one throw.
  double Friction(double speed) const;

 private:
  double Passed(const Vector& state, int mass) const;
  void Differentiate(const Vector& state, const Drive& drive, Vector& slope);

  Cylinder cylinder_;
  std::vector<Link> links_;
  std::vector<double> first_centres_, centres_;  // Per cylinder: top dead centres.
  std::vector<Charge> charges_;
  double fastest_mode_ = 0;  // A bound, in radians a second.
  Vector state_;             // The angles, then the speeds.
  Vector trial_, slope_, sum_;
  Vector inertias_;  // With the pistons, at the state that was last differentiated.
};

}  // namespace faultline
