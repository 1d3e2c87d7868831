#include "core/detect/sheet_filter.h"

#include <gtest/gtest.h>

#include "core/detect/sheet_band.h"
#include "core/math/decompositions.h"
#include "tests/support/random_sheet.h"

namespace faultline {
namespace {

// The covariance of the true errors of any linear filter of a stacked sheet.
class TrueErrors {
 public:
  explicit TrueErrors(const SheetModel& sheet)
      : stacked_(sheet), carried_(Matrix::Identity(stacked_.C.cols(), stacked_.C.cols())) {}

  // Of the readings less their prediction from the scans before.
  Matrix Innovations() const {
    const Matrix seen = stacked_.C * stacked_.to_state;
    return seen * Sources() * seen.transpose() + stacked_.R;
  }

  // For a filter that adds these gains times those innovations to x and to the next m. Returns the
  // variances of x.
  Vector Step(const Matrix& state_gain, const Matrix& next_gain) {
    const auto error = [&](const Matrix& map, const Matrix& gain) -> Matrix {
      const Matrix left = map - gain * stacked_.C * stacked_.to_state;
      return left * Sources() * left.transpose() + gain * stacked_.R * gain.transpose();
    };
    Vector variances = error(stacked_.to_state, state_gain).diagonal();
    carried_ = error(stacked_.to_next, next_gain);
    return variances;
  }

  // With the gains of the ordinary Kalman filter.
  Vector StepExactly(const ScanMask& present) {
    const Vector kept = present.reshaped().cast<double>();
    Matrix S = kept.asDiagonal() * Innovations() * kept.asDiagonal();
    S.diagonal().array() += 1 - kept.array();
    const Matrix gain =
        Solve(S, kept.asDiagonal() * stacked_.C * stacked_.to_state * Sources()).transpose();
    return Step(stacked_.to_state * gain, stacked_.to_next * gain);
  }

  // The first scan is all boundary, and is not measured here.
  void Start(const SheetModel& sheet) {
    const Index n = sheet.states();
    carried_.setZero();
    for (Index i = 0; i < sheet.width; ++i) {
      carried_.block(i * n, i * n, n, n) =
          sheet.A1 * *sheet.P0 * sheet.A1.transpose() + sheet.H1 * sheet.H1.transpose();
    }
  }

 private:
  Matrix Sources() const {
    Matrix sources = Matrix::Identity(stacked_.to_state.cols(), stacked_.to_state.cols());
    sources.topLeftCorner(carried_.rows(), carried_.cols()) = carried_;
    return sources;
  }

  StackedSheet stacked_;
  Matrix carried_;
};

// What the filter does with each reading of a scan, found by running it on that reading alone.
struct ProbedGains {
  ProbedGains(const SheetModel& sheet, int band, const SheetGains& gains) {
    const Index readings = sheet.C.rows() * sheet.width, states = sheet.states() * sheet.width;
    state = next = Matrix(states, readings);
    whitener.resize(readings, readings);
    for (Index k = 0; k < readings; ++k) {
      SheetFilter filter(sheet, sheet.width, band);
      SheetDrive drive(sheet, sheet.width);
      drive.readings.reshaped()[k] = 1;
      filter.Step(gains, drive);
      state.col(k) = filter.estimate().reshaped();
      next.col(k) = filter.carried().reshaped();
      whitener.col(k) = filter.whitened().reshaped();
    }
  }

  Matrix state, next, whitener;
};

// The worst of each over all scans, states and positions.
struct FilterFlaws {
  double excess = 0;   // Of the true error variance over the exact filter's, as a share of that.
  double boasted = 0;  // How far the variance that it claims is from the true one, likewise.
  double colour = 0;   // How far the whitened innovations' covariance is from the identity.
};

FilterFlaws HoldAgainstStacked(SheetSpec spec, std::optional<int> band, double dropout, int scans) {
  spec.P0 = 1.0;
  const Plant plant = ResolvePlant(SheetPlant(spec)).value();
  const SheetModel& sheet = *plant.sheet;
  Warnings warnings;
  if (!band) band = ChooseBand(sheet, warnings).value().band;
  SheetCovariance covariance(sheet, sheet.width, *band);
  ScanMask present = ScanMask::Zero(sheet.C.rows(), sheet.width);
  const Matrix doubt(0, sheet.width);
  covariance.Step(present, doubt);
  TrueErrors exact(sheet), ours(sheet);
  exact.Start(sheet);
  ours.Start(sheet);
  Random random(7);
  FilterFlaws flaws;
  for (int scan = 0; scan < scans; ++scan) {
    for (bool& there : present.reshaped()) there = random.Uniform() >= dropout;
    covariance.Step(present, doubt);
    const ProbedGains gains(sheet, *band, covariance.gains());
    Matrix white = gains.whitener * ours.Innovations() * gains.whitener.transpose();
    white.diagonal().array() -= present.reshaped().cast<double>();
    const Eigen::ArrayXd best = exact.StepExactly(present).array() + 1e-6;
    const Eigen::ArrayXd actual = ours.Step(gains.state, gains.next).array() + 1e-6;
    const Eigen::ArrayXd claimed = covariance.gains().variances.reshaped().array() + 1e-6;
    EXPECT_GT((actual / best).minCoeff(), 1 - 1e-6);
    flaws.excess = std::max(flaws.excess, (actual / best).maxCoeff() - 1);
    flaws.boasted = std::max(flaws.boasted, (claimed / actual - 1).abs().maxCoeff());
    flaws.colour = std::max(flaws.colour, white.cwiseAbs().maxCoeff());
  }
  return flaws;
}

TEST(SheetFilter, IsTheStackedKalmanFilterWhenItsBandIsTheWidth) {
  Random random(1);
  for (int turn = 0; turn < 12; ++turn) {
    const int width = 1 + turn % 6;
    const FilterFlaws flaws = HoldAgainstStacked(RandomSheet(random, width, 0.95),
                                                 std::max(width - 1, 1), turn < 6 ? 0 : 0.3, 15);
    EXPECT_LT(flaws.excess, 1e-5) << turn;
    EXPECT_LT(flaws.boasted, 1e-2) << turn;
    EXPECT_LT(flaws.colour, 1e-4) << turn;
  }
}

TEST(SheetFilter, HasNearlyTheErrorVarianceOfTheStackedKalmanFilter) {
  Random random(2);
  std::vector<SheetSpec> sheets = {ScalarSheet(24, 0.7, 0.25, 0.05),
                                   ScalarSheet(24, 0.5, 0.49, 0.01),
                                   ScalarSheet(24, 0.05, 0.94, 0.1), ScalarSheet(24, 0.6, -0.39, 1),
                                   ScalarSheet(24, 0.5, 0.5, 1e-3)};
  for (int turn = 0; turn < 24; ++turn)
    sheets.push_back(RandomSheet(random, 16, turn % 3 == 0 ? 0.8 : turn % 3 == 1 ? 0.95 : 0.99));
  FilterFlaws worst;
  for (size_t i = 0; i < sheets.size(); ++i) {
    const FilterFlaws flaws = HoldAgainstStacked(sheets[i], std::nullopt, i % 2 == 0 ? 0 : 0.2, 40);
    EXPECT_LT(flaws.excess, 0.05) << i;
    EXPECT_LT(flaws.colour, 0.05) << i;
    worst = {std::max(worst.excess, flaws.excess), std::max(worst.boasted, flaws.boasted),
             std::max(worst.colour, flaws.colour)};
  }
  RecordProperty("excess", std::to_string(worst.excess));
  RecordProperty("boasted", std::to_string(worst.boasted));
  RecordProperty("colour", std::to_string(worst.colour));
}

TEST(SheetFilter, WarnsOfABandThatIsTooNarrow) {
  SheetSpec spec = ScalarSheet(24, 0.5, 0.5, 1e-3);
  spec.options.band = 1;
  Warnings warnings;
  ASSERT_TRUE(ChooseBand(*ResolvePlant(SheetPlant(spec))->sheet, warnings).ok());
  ASSERT_EQ(warnings.size(), 1);
  EXPECT_EQ(warnings[0].field, "detectors.sheet.band");
  EXPECT_GT(HoldAgainstStacked(spec, 1, 0, 60).excess, 0.02);
}

}  // namespace
}  // namespace faultline
