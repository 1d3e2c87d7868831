#include "core/model/cylinder.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

constexpr double kPolytrope = 1.3;
constexpr double kExhaustPressure = 1.05 * Cylinder::kAmbient;
constexpr double kInletCloses = -140 * kDegree;
constexpr double kIgnition = -20 * kDegree, kBurnAngle = 60 * kDegree;

constexpr double kTableStart = Cylinder::kFirstAngle - 20 * kDegree;
constexpr double kTableStep = 0.25 * kDegree;
constexpr int kTablePoints = (720 + 40) * 4;

// From 0 to 1 along half a cosine.
double Opening(double angle, double from_degrees, double to_degrees) {
  const double share = (angle / kDegree - from_degrees) / (to_degrees - from_degrees);
  return (1 - std::cos(std::numbers::pi * std::clamp(share, 0.0, 1.0))) / 2;
}

struct TablePlace {
  explicit TablePlace(double angle) {
    const double steps = (angle - kTableStart) * (1 / kTableStep);
    const double held = steps > 0 ? std::min(steps, kTablePoints - 2.0) : 0;
    index = static_cast<int>(held);
    share = held - index;
  }
  int index;
  double share;
};

}  // namespace

Cylinder::Cylinder(const EngineMechanics& mechanics)
    : area_(std::numbers::pi * mechanics.bore * mechanics.bore / 4),
      radius_(mechanics.stroke / 2),
      rod_(mechanics.rod_length),
      clearance_(displacement() / (mechanics.compression_ratio - 1)) {
  double work = 0;
  for (int i = 0; i < kTablePoints; ++i) {
    const Point& point =
        points_.emplace_back(Tabulate(kTableStart + i * kTableStep, mechanics.piston_mass));
    work += point.fuel * point.burned * point.swept * kTableStep;
  }
  fuel_pressure_ = mechanics.full_load_imep * displacement() / work;
}

double Cylinder::Volume(double angle) const {
  const double aside = radius_ * std::sin(angle);
  return clearance_ +
         area_ * (radius_ * (1 - std::cos(angle)) + rod_ - std::sqrt(rod_ * rod_ - aside * aside));
}

Cylinder::Point Cylinder::Tabulate(double angle, double piston_mass) const {
  const double aside = radius_ * std::sin(angle), along = radius_ * std::cos(angle);
  const double reach = std::sqrt(rod_ * rod_ - aside * aside);
  // The first two derivatives of the piston's travel.
  const double lever = aside * (1 + along / reach);
  const double bend = along + (along * along - aside * aside) / reach +
                      std::pow(aside * along, 2) / std::pow(reach, 3);
  const double blowdown = Opening(angle, 125, 200), intake = Opening(angle, 345, 375);
  const double volume = Volume(angle);
  const double squeeze = angle < kInletCloses ? 1 : Volume(kInletCloses) / volume;
  const double burning = std::max(0.0, (angle - kIgnition) / kBurnAngle);
  return {.swept = area_ * lever,
          .inertia = piston_mass * lever * lever,
          .inertia_slope = 2 * piston_mass * lever * bend,
          .charge = (1 - blowdown) * std::pow(squeeze, kPolytrope),
          .manifold = intake,
          .fuel = (1 - blowdown) * std::pow(clearance_ / volume, kPolytrope),
          .exhaust = (blowdown - intake) * kExhaustPressure,
          .burned = 1 - std::exp(-6.9 * std::pow(burning, 3))};
}

Cylinder::Forces Cylinder::At(double angle, const Charge& charge, double manifold_pressure) const {
  const auto read = [this](const TablePlace& place, double Point::*term) {
    const double below = points_[place.index].*term;
    return below + place.share * (points_[place.index + 1].*term - below);
  };
  const TablePlace here(angle);
  const double burned = read(TablePlace(angle - charge.delay), &Point::burned);
  const double pressure = charge.pressure * read(here, &Point::charge) +
                          charge.fuel * fuel_pressure_ * burned * read(here, &Point::fuel) +
                          manifold_pressure * read(here, &Point::manifold) +
                          read(here, &Point::exhaust);
  return {pressure, (pressure - kAmbient) * read(here, &Point::swept), read(here, &Point::inertia),
          read(here, &Point::inertia_slope)};
}

}  // namespace faultline
