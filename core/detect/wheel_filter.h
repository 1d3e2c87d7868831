// A Kalman filter for the errors of the wheel in hand. It sees the loss of each combustion,
//
//   loss = sensitivity' errors + weakness[cylinder] + misfired + noise.
//
// The errors are constant and come back every turn, and their effect grows as speed^2 / load. A
// cylinder's weakness comes back every other turn, and wanders. It is in the state only so that it
// is not taken for an error of the wheel.
//
// Whether it misfired, 0 or 1, is not known, and a wrong guess would be learned as an error of the
// wheel. So the filter keeps the likeliest few accounts of which combustions did. Each has its own
// state, and all have the same covariance.
#pragma once

#include "core/detect/crank_energy.h"

namespace faultline {

using WheelSensitivities = Eigen::Matrix<double, kKnotsPerTurn, Eigen::Dynamic>;  // Per cylinder.

class WheelFilter {
 public:
  // The deviation of a healthy cylinder's weakness, as a loss.
  static constexpr double kWeakness = 0.06;

  // It must be restarted before it is used.
  explicit WheelFilter(int cylinders);

  // The errors have the covariance scale^2 prior. Costs are negative log-likelihoods.
  void Restart(const Matrix& prior, double scale, double cost);
  // Once a cycle, before its updates.
  void Predict();
  void Update(int cylinder, const WheelErrors& sensitivity, double loss, double spread);
  // After them: keeps the best of the accounts that say much the same of the wheel.
  void Merge(const WheelSensitivities& sensitivities);
  // Takes the cost of the leader, which may be another filter's, off each account's, and sets its
  // close rivals back a little. Slight flaws of the model then never add up to a change of lead.
  void Rebase(double leading_cost);

  // Of the best account.
  double cost() const { return accounts_(cost_row(), 0); }
  WheelErrors errors() const { return accounts_.col(0).head<kKnotsPerTurn>(); }
  // What the doubt about the errors adds to the variance of a loss.
  double Doubt(const WheelErrors& sensitivity) const;
  bool finite() const { return accounts_.col(0).allFinite(); }

  void Transfer(Archive& archive);

 private:
  Index states() const { return gain_.size(); }
  Index cylinders() const { return states() - kKnotsPerTurn; }
  Index cost_row() const { return states() + cylinders(); }

  Vector gain_;
  Matrix covariance_;
  // A column each, the best first: the errors, the weaknesses, the rates of misfire, and the cost.
  Matrix accounts_, branched_;
  int count_ = 0, cycles_ = 0;
};

}  // namespace faultline
