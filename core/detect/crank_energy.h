// From tooth periods to the torque around each combustion.
//
// The crankshaft's kinetic energy per unit of inertia, e = speed^2 / 2, is taken at knots 20
// degrees apart, each from the teeth within 20 degrees of it. The torque per unit of inertia is
// de/d(angle). The knots are the same for every wheel, whichever teeth it has or lacks.
#pragma once

#include <array>
#include <vector>

#include "absl/types/span.h"
#include "core/detect/archive.h"
#include "core/model/engine.h"

namespace faultline {

inline constexpr int kKnotsPerTurn = 18, kKnotsPerCycle = 2 * kKnotsPerTurn;
inline constexpr double kKnotAngle = kTurn / kKnotsPerTurn;
// A combustion is judged by this many torques in a row, and these terms of its operating point.
inline constexpr int kTorqueSamples = 24, kBaselineTerms = 4;

using TorqueSamples = Eigen::Matrix<double, kTorqueSamples, 1>;
using BaselineTerms = Eigen::Matrix<double, kBaselineTerms, 1>;
// Per knot of a turn: the share by which a wheel's errors inflate the energy.
using WheelErrors = Eigen::Matrix<double, kKnotsPerTurn, 1>;

// A cycle, with as much of its past as its combustions need. What is not known is NaN.
struct CrankCycle {
  Eigen::Matrix<double, 2 * kKnotsPerCycle, 1> energies;  // The cycle before, then this one.
  Eigen::Vector3d loads;  // At the ends of the two cycles before, and of this one.
};

// What is seen of one combustion. Torques and terms are per unit of load.
struct Combustion {
  double speed = 0;  // rpm.
  double load = 0;   // As its cylinder took in the charge.
  TorqueSamples torques;
  BaselineTerms terms;  // 1, the load, (speed / 1000)^2 and the load's rise in a cycle.
  int first_knot = 0;   // Of CrankCycle::energies.
};

// Returns false if a value is missing, or the load is not positive or changes too fast to be known.
bool ObserveCombustion(const EngineModel& engine, const CrankCycle& cycle, int cylinder,
                       Combustion& combustion);

// What each of a wheel's errors adds to the weighted sum of a combustion's torques.
WheelErrors WheelSensitivity(const CrankCycle& cycle, const Combustion& combustion,
                             const TorqueSamples& weights);

// The covariance of WheelErrors for wheels whose teeth are off by about this many radians: mostly
// once a turn, as when it is off centre, and less so twice a turn and from tooth to tooth.
Matrix WheelCovariance(const EngineModel& engine, double tooth_error);

class EnergyMeter {
 public:
  // The engine must outlive this.
  explicit EnergyMeter(const EngineModel& engine);

  // Takes the next cycle. A period that is not positive, or is out of line with its neighbour as
  // when a tooth is missed, is taken as missing. A missing load holds for a quarter of a second.
  void Take(double load, absl::Span<const double> periods);
  // The next cycle does not follow on from the last.
  void Forget();

  const CrankCycle& cycle() const { return cycle_; }
  // In rpm, from the periods that are there. NaN if there are none.
  double speed() const { return speed_; }
  // The first period that was out of line with the one before, or -1.
  int misfit() const { return misfit_; }

  void Transfer(Archive& archive);

 private:
  void SetPaces(absl::Span<const double> periods);
  void SetLoad(double load);

  const EngineModel* engine_;
  Matrix shares_;  // Periods x knots, with the knot that begins the next cycle.
  Vector paces_;   // Per period: seconds a radian.
  CrankCycle cycle_;
  double speed_ = 0;
  int misfit_ = -1;
  double last_pace_ = 0, begun_pace_ = 0;  // Of the last period, and towards the next first knot.
  double load_age_ = 0;                    // Seconds.
};

}  // namespace faultline
