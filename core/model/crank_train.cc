#include "core/model/crank_train.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace faultline {
namespace {

// Of both driven wheels, at their own speed.
constexpr double kWheelInertia = 2.4, kTyreStiffness = 6e4, kTyreDamping = 200;

std::vector<CrankTrain::Link> Chain(int cylinders, const EngineMechanics& parts) {
  const double throw_inertia = parts.throw_inertia, stiffness = parts.crank_stiffness;
  const double steel_damping = 2.5e-5 * stiffness;
  // The rubber damper is tuned to the first mode of a shaft that is held at the flywheel.
  const double mode = std::numbers::pi / 2 * std::sqrt(stiffness / throw_inertia) / (cylinders + 2);
  std::vector<CrankTrain::Link> links = {
      {throw_inertia, throw_inertia * mode * mode, 0.3 * throw_inertia * mode},
      {throw_inertia, stiffness / 2, steel_damping / 2}};
  links.insert(links.end(), cylinders, {throw_inertia, stiffness, steel_damping});
  const double geared = 1 / (parts.gear_ratio * parts.gear_ratio);
  links.insert(links.end(),
               {{parts.flywheel_inertia, parts.clutch_stiffness, parts.clutch_damping},
                {parts.gearbox_inertia, geared * parts.shaft_stiffness,
                 geared * parts.shaft_stiffness * 0.004},
                {geared * kWheelInertia, geared * kTyreStiffness, geared * kTyreDamping},
                {geared * parts.vehicle_mass * parts.wheel_radius * parts.wheel_radius, 0, 0}});
  return links;
}

}  // namespace

CrankTrain::CrankTrain(const EngineModel& engine, const EngineMechanics& mechanics,
                       double variation, Random& random)
    : cylinder_(mechanics),
      links_(Chain(engine.cylinders(), mechanics)),
      first_centres_(engine.top_dead_centres),
      centres_(first_centres_),
      charges_(engine.cylinders()),
      state_(Vector::Zero(Index{2} * masses())),
      trial_(state_),
      slope_(state_),
      sum_(state_),
      inertias_(masses()) {
  Link before;
  for (int mass = 0; mass < masses(); ++mass) {
    Link& link = links_[mass];
    inertias_[mass] = link.inertia *= std::exp(variation * random.Normal());
    link.stiffness *= std::exp(variation * random.Normal());
    // By Gershgorin's circles.
    fastest_mode_ =
        std::max({fastest_mode_, std::sqrt(2 * (before.stiffness + link.stiffness) / link.inertia),
                  2 * (before.damping + link.damping) / link.inertia});
    before = link;
  }
}

double CrankTrain::Friction(double speed) const {
  const double mean_pressure = 0.6e5 + 250 * speed;
  return mean_pressure * cylinder_.displacement() * (1 / kCycle);
}

double CrankTrain::Start(double speed, const Charge& charge) {
  double each = -Friction(speed);
  for (int degree = 0; degree < 720; ++degree) {
    each += cylinder_.At(Cylinder::kFirstAngle + degree * kDegree, charge, charge.pressure).torque /
            720;
  }
  const double torque = each * static_cast<double>(charges_.size());
  state_.head(masses()).setZero();
  state_.tail(masses()).setConstant(speed);
  for (int mass = flywheel(); mass < vehicle(); ++mass)
    state_[mass + 1] = state_[mass] - torque / links_[mass].stiffness;
  centres_ = first_centres_;
  for (double& centre : centres_) centre -= centre + Cylinder::kFirstAngle > 0 ? kCycle : 0;
  std::fill(charges_.begin(), charges_.end(), charge);
  return torque;
}

inline double CrankTrain::Passed(const Vector& state, int mass) const {
  const Link& link = links_[mass];
  return link.stiffness * (state[mass] - state[mass + 1]) +
         link.damping * (state[masses() + mass] - state[masses() + mass + 1]);
}

double CrankTrain::PassedTorque(int mass) const { return Passed(state_, mass); }

void CrankTrain::Differentiate(const Vector& state, const Drive& drive, Vector& slope) {
  const int count = masses(), cylinders = static_cast<int>(charges_.size());
  const auto speeds = state.tail(count);
  auto torques = slope.tail(count);
  double received = 0;
  for (int mass = 0; mass + 1 < count; ++mass) {
    const double passed = Passed(state, mass);
    torques[mass] = std::exchange(received, passed) - passed;
  }
  torques[vehicle()] = received - drive.brake;
  torques[wheels()] += drive.road;
  for (int i = 0; i < cylinders; ++i) {
    const int mass = Throw(i);
    const double speed = speeds[mass];
    const Cylinder::Forces forces =
        cylinder_.At(state[mass] - centres_[i], charges_[i], drive.manifold_pressure);
    torques[mass] += forces.torque - forces.inertia_slope * speed * speed / 2 - Friction(speed);
    inertias_[mass] = links_[mass].inertia + forces.inertia;
  }
  torques.array() /= inertias_.array();
  slope.head(count) = speeds;
}

void CrankTrain::Step(double seconds, const Drive& drive) {
  Differentiate(state_, drive, slope_);
  sum_ = slope_;
  for (const auto& [reach, weight] : {std::pair(0.5, 2.0), {0.5, 2.0}, {1.0, 1.0}}) {
    trial_ = state_ + reach * seconds * slope_;
    Differentiate(trial_, drive, slope_);
    sum_ += weight * slope_;
  }
  state_ += seconds / 6 * sum_;
}

double CrankTrain::LongestStep() const {
  // The method is stable within 2.6 of the origin, however a mode is damped.
  return 1 / std::max(fastest_mode_ / 2.5, speed(flywheel()) / (2 * kDegree));
}

void CrankTrain::Rewind() {
  state_.head(masses()).array() -= kCycle;
  for (double& centre : centres_) centre -= kCycle;
}

void CrankTrain::Recharge(int cylinder, const Charge& charge) {
  centres_[cylinder] += kCycle;
  charges_[cylinder] = charge;
}

int CrankTrain::CycleOfCharge(int cylinder) const {
  return static_cast<int>(std::lround((centres_[cylinder] - first_centres_[cylinder]) / kCycle));
}

}  // namespace faultline
