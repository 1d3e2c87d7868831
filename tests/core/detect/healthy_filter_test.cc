#include "core/detect/healthy_filter.h"

#include "core/math/mode_bank.h"
#include "tests/support/plain_filters.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// The seed's bits choose: noise of orders 3, 0 and 1; a full R; and a cross-covariance N.
PlantSpec PlantWithAwkwardNoise(Random& random, unsigned seed) {
  PlantSpec spec = RandomPlant(random, 2, 1, 3);
  spec.model.x0 = List{1, -2};
  spec.model.P0 = ToRows(RandomCovariance(random, 2, 1));
  spec.model.D = ToRows(RandomMatrix(random, 3, 1));
  spec.model.G = ToRows(RandomMatrix(random, 2, 2));
  if ((seed & 1U) != 0) spec.model.noise_ar = Rows{{0.5, -0.3, 0.2}, {}, {-0.7}};
  Matrix joint = RandomCovariance(random, 5, 1);
  joint.diagonal().array() += 2;
  spec.model.Q = ToRows(joint.topLeftCorner(2, 2));
  spec.model.R =
      (seed & 2U) != 0 ? MatrixSpec(ToRows(joint.bottomRightCorner(3, 3))) : List{3, 4, 5};
  if ((seed & 4U) != 0) spec.model.N = ToRows(joint.topRightCorner(2, 3));
  return spec;
}

TEST(ColouredNoise, BothFiltersGiveTheRecordItsExactLikelihood) {
  for (unsigned seed = 0; seed < 16; ++seed) {
    Random random(seed);
    const Plant plant = Unwrap(ResolvePlant(PlantWithAwkwardNoise(random, seed)));
    const FilterDesign design = Unwrap(DesignFilter(plant));
    const Matrix u = RandomMatrix(random, 1, 25);
    const Matrix y = (3 * RandomMatrix(random, 3, 25)).unaryExpr([&](double v) {
      return random.Uniform() < 0.25 ? kNaN : v;
    });

    HealthyFilter filter(design);
    const ModeSet set({design.model}, Matrix::Ones(1, 1));
    ModeBank bank(set);
    bank.SetEstimate(0, design.model.x0, design.model.P0);
    bank.SetProbabilities(Vector::Ones(1));
    double by_filter = 0;
    double by_bank = 0;
    for (Index k = 0; k < y.cols(); ++k) {
      filter.Step(u.col(std::max<Index>(k - 1, 0)), u.col(k), y.col(k));
      k == 0 ? bank.Correct(u.col(k), y.col(k)) : bank.Step(u.col(k - 1), u.col(k), y.col(k));
      by_filter += filter.LogLikelihood(filter.whitened().squaredNorm());
      by_bank += bank.log_likelihood();
    }
    const double expected = RecordLogLikelihood(plant.model, u, y);
    EXPECT_NEAR(by_filter, expected, 1e-8) << seed;
    EXPECT_NEAR(by_bank, expected, 1e-8) << seed;
  }
}

TEST(HealthyFilter, AgreesWithThePlainFilterAsItSettlesAndIsUnsettled) {
  for (unsigned seed = 0; seed < 8; ++seed) {
    Random random(seed);
    const FilterDesign design =
        Unwrap(DesignFilter(Unwrap(ResolvePlant(PlantWithAwkwardNoise(random, seed)))));
    HealthyFilter filter(design);
    PlainKalman plain{design.model.x0, design.model.P0};
    Vector previous = Vector::Zero(1);
    int settled = 0;
    for (int k = 0; k < 400; ++k) {
      const Vector u = RandomMatrix(random, 1, 1);
      Vector y = RandomMatrix(random, 3, 1);
      if (k == 200 || k == 203) y[k % 3] = kNaN;
      filter.Step(previous, u, y);
      if (k > 0) plain.Predict(design.model, previous);
      plain.Correct(design.model, u, y);
      previous = u;
      settled += filter.used_settled() ? 1 : 0;
      ASSERT_LT((filter.state() - plain.x).norm(), 1e-7) << seed << " " << k;
      ASSERT_LT((filter.root().transpose().lazyProduct(filter.root()) - plain.P).norm(), 1e-7)
          << seed << " " << k;
    }
    EXPECT_GT(settled, 200) << seed;
  }
}

TEST(HealthyFilter, FromAnywhereItIsLeastSquares) {
  // Position and speed without process noise: the filter fits a straight line.
  PlantSpec spec = ScalarPlant(0, 0);
  spec.model = {.A = Rows{{1, 1}, {0, 1}}, .C = Rows{{1, 0}}, .Q = 0.0, .R = 1.0};
  const FilterDesign design = Unwrap(DesignFilter(Unwrap(ResolvePlant(spec))));
  HealthyFilter filter(design);
  for (const double y : {0, 1, 5}) filter.Step(Vector(), Vector(), Vector::Constant(1, 1e7 + y));
  EXPECT_NEAR(filter.state()[0], 1e7 + 4.5, 1e-5);
  EXPECT_NEAR(filter.state()[1], 2.5, 1e-5);
  EXPECT_NEAR(filter.root().col(0).squaredNorm(), 5.0 / 6, 1e-5);
}

}  // namespace
}  // namespace faultline
