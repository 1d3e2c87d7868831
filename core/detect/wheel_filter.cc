#include "core/detect/wheel_filter.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace faultline {
namespace {

// From one cycle to the next, and within one.
constexpr int kKeptAccounts = 8, kMostAccounts = 2 * kKeptAccounts;
// In cycles: how long a cylinder's weakness and its rate of misfire stay as they are.
constexpr int kWeaknessMemory = 200, kRateMemory = 20;
// The rate before anything is seen, and the cycles that this guess is worth.
constexpr double kFirstRate = 0.015, kFirstRateWeight = 0.3, kLeastRate = 0.01;
// In deviations. Beyond it the cost grows only linearly.
constexpr double kLargestInnovation = 4;
// Costs above the best.
constexpr double kHopelessCost = 40, kRivalCost = 25, kRivalSetback = 0.5;
// Two wheels are alike if they change no loss by more.
constexpr double kAlikeLoss = 0.25;

struct AccountBranch {
  double cost;
  int account;
  bool misfired;
  double innovation;

  bool operator<(const AccountBranch& other) const {
    return std::tie(cost, account, misfired) < std::tie(other.cost, other.account, other.misfired);
  }
};

}  // namespace

WheelFilter::WheelFilter(int cylinders)
    : gain_(kKnotsPerTurn + cylinders),
      covariance_(states(), states()),
      accounts_(cost_row() + 1, kMostAccounts),
      branched_(cost_row() + 1, kMostAccounts) {}

void WheelFilter::Restart(const Matrix& prior, double scale, double cost) {
  covariance_.setZero();
  covariance_.topLeftCorner<kKnotsPerTurn, kKnotsPerTurn>() = scale * scale * prior;
  covariance_.diagonal().tail(cylinders()).setConstant(kWeakness * kWeakness);
  accounts_.setZero();
  accounts_.col(0).segment(states(), cylinders()).setConstant(kFirstRate);
  accounts_(cost_row(), 0) = cost;
  count_ = 1;
  cycles_ = 0;
}

void WheelFilter::Predict() {
  constexpr double kStays = 1 - 1.0 / kWeaknessMemory;
  accounts_.block(kKnotsPerTurn, 0, cylinders(), count_) *= kStays;
  covariance_.bottomRows(cylinders()) *= kStays;
  covariance_.rightCols(cylinders()) *= kStays;
  covariance_.diagonal().tail(cylinders()).array() += (1 - kStays * kStays) * kWeakness * kWeakness;
  cycles_ = std::min(cycles_ + 1, kRateMemory);
}

void WheelFilter::Update(int cylinder, const WheelErrors& sensitivity, double loss, double spread) {
  const Index weakness = kKnotsPerTurn + cylinder, rate = states() + cylinder;
  gain_ = covariance_.col(weakness);
  for (int knot = 0; knot < kKnotsPerTurn; ++knot)
    gain_ += sensitivity[knot] * covariance_.col(knot);
  const double deviation =
      std::sqrt(sensitivity.dot(gain_.head<kKnotsPerTurn>()) + gain_[weakness] + spread * spread);
  gain_ /= deviation;
  for (Index i = 0; i < states(); ++i) covariance_.col(i) -= gain_[i] * gain_;

  std::array<AccountBranch, size_t{2} * kMostAccounts> branches{};
  int made = 0;
  for (int i = 0; i < count_; ++i) {
    const auto account = accounts_.col(i);
    const double left = loss - sensitivity.dot(account.head<kKnotsPerTurn>()) - account[weakness];
    for (const bool misfired : {false, true}) {
      const double innovation = (misfired ? left - 1 : left) / deviation;
      const double held = std::clamp(innovation, -kLargestInnovation, kLargestInnovation);
      const double cost = account[cost_row()] + held * (innovation - held / 2) +
                          std::log(deviation / (misfired ? account[rate] : 1 - account[rate]));
      // NaN could not be sorted.
      branches[made++] = {std::fmin(cost, kInfinity), i, misfired, held};
    }
  }
  std::sort(branches.begin(), branches.begin() + made);
  count_ = 0;
  do {
    const AccountBranch& branch = branches[count_];
    auto account = branched_.col(count_++);
    account = accounts_.col(branch.account);
    account.head(states()) += branch.innovation * gain_;
    account[rate] += ((branch.misfired ? 1 : 0) - account[rate]) / (cycles_ + kFirstRateWeight);
    account[rate] = std::clamp(account[rate], kLeastRate, 1 - kLeastRate);
    account[cost_row()] = branch.cost;
  } while (count_ < std::min(made, kMostAccounts) &&
           branches[count_].cost < branches[0].cost + kHopelessCost);
  accounts_.swap(branched_);
}

void WheelFilter::Merge(const WheelSensitivities& sensitivities) {
  const auto alike = [&](int one, int other) {
    const WheelErrors apart = (accounts_.col(one) - accounts_.col(other)).head<kKnotsPerTurn>();
    for (Index i = 0; i < cylinders(); ++i) {
      if (std::abs(sensitivities.col(i).dot(apart)) > kAlikeLoss) return false;
    }
    return true;
  };
  int kept = 1;
  for (int i = 1; i < count_ && kept < kKeptAccounts; ++i) {
    bool repeats = false;
    for (int better = 0; better < kept; ++better) repeats |= alike(i, better);
    if (!repeats) accounts_.col(kept++) = accounts_.col(i);
  }
  count_ = kept;
}

void WheelFilter::Rebase(double leading_cost) {
  for (int i = 0; i < count_; ++i) {
    double& cost = accounts_(cost_row(), i);
    cost -= leading_cost;
    if (cost > 0 && cost < kRivalCost) cost = std::min(cost + kRivalSetback, kRivalCost);
  }
}

double WheelFilter::Doubt(const WheelErrors& sensitivity) const {
  return sensitivity.dot(
      covariance_.topLeftCorner<kKnotsPerTurn, kKnotsPerTurn>().lazyProduct(sensitivity));
}

void WheelFilter::Transfer(Archive& archive) {
  archive.Transfer(cycles_, 0, kRateMemory);
  archive.Transfer(count_, 1, kKeptAccounts);
  archive.Transfer(covariance_);
  for (int i = 0; i < count_; ++i) {
    for (double& value : accounts_.col(i)) archive.Transfer(value);
  }
}

}  // namespace faultline
