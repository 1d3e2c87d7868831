#include "core/learn/misfire_learner.h"

#include "core/learn/loss_fit.h"
#include "core/math/decompositions.h"
#include "tests/support/engines.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

// Gaussian torques with the covariance S, which a misfire shifts by d.
class GaussianTorques : public testing::Test {
 protected:
  GaussianTorques() {
    for (int i = 0; i < 20'000; ++i) {
      LabelledCombustion& one = combustions_.emplace_back();
      one.misfired = random_.Uniform() < 0.2;
      one.fold = i % kLossFolds;
      one.combustion.terms = RandomMatrix(random_, kBaselineTerms, 1);
      one.combustion.torques = root_ * RandomMatrix(random_, 40, 1) + (one.misfired ? 1 : 0) * d_ +
                               Vector::Constant(kTorqueSamples, 9 * one.combustion.terms[1]);
    }
  }
  LossFit Fit() const {
    return FitLoss(combustions_, Matrix::Zero(kTorqueSamples, kTorqueSamples),
                   TorqueSamples::Ones());
  }

  Random random_{1};
  const Matrix root_ = RandomMatrix(random_, kTorqueSamples, 40) / 6;
  const Matrix covariance_ = root_ * root_.transpose();
  const Vector d_ = Vector::LinSpaced(kTorqueSamples, 0, 4);
  const double best_ = d_.dot(Solve(covariance_, d_).col(0)) / 2;
  std::vector<LabelledCombustion> combustions_;
};

TEST_F(GaussianTorques, TheWeightsReachTheGreatestDivergenceThatThereIs) {
  const LossFit fit = Fit();
  EXPECT_NEAR(fit.divergence / best_, 1, 0.04);
  EXPECT_NEAR(fit.plain_divergence / (d_.sum() * d_.sum() / covariance_.sum() / 2), 1, 0.04);
  EXPECT_NEAR(fit.test.weights.dot(d_), 1, 0.01);
  EXPECT_NEAR(fit.test.spread * std::sqrt(2 * best_), 1, 0.02);
}

TEST_F(GaussianTorques, AFewWrongLabelsDoNotSpoilThem) {
  for (size_t i = 0; i < combustions_.size(); i += 101)
    combustions_[i].misfired = !combustions_[i].misfired;
  EXPECT_NEAR(Fit().divergence / best_, 1, 0.04);
}

TEST(MisfireLearner, SaysWhichLabelsAreLacking) {
  constexpr auto kRefused = absl::StatusCode::kFailedPrecondition;
  EXPECT_TRUE(Fails(LearnFromDrive(StraightSix(), Cruise(50)).status(), kRefused,
                    {"no misfire is labelled"}));
  const Scenario partial = Cruise(300, {{.cylinders = {1, 2, 3, 5, 6}, .rate = 0.1}});
  EXPECT_TRUE(Fails(LearnFromDrive(StraightSix(), partial).status(), kRefused,
                    {"cylinder 4 has 0 misfires", "at least 10"}));
}

}  // namespace
}  // namespace faultline
