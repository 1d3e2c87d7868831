#include "core/math/riccati.h"

#include "core/math/decompositions.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

Matrix Scalar(double value) { return Matrix::Constant(1, 1, value); }

TEST(Riccati, HandlesASingularStateMatrix) {
  const Matrix A = (Matrix(2, 2) << 0, 0, 1, 0).finished();
  const Matrix P =
      Unwrap(SolveRiccati(A, (Matrix(1, 2) << 0, 1).finished(), Matrix::Identity(2, 2), Scalar(1)));
  EXPECT_TRUE(P.isApprox((Matrix(2, 2) << 1, 0, 0, 2).finished(), 1e-12)) << P;
}

TEST(Riccati, GivesTheGoldenRatioForARandomWalk) {
  // P = P / (P + 1) + 1
  EXPECT_NEAR(Unwrap(SolveRiccati(Scalar(1), Scalar(1), Scalar(1), Scalar(1)))(0, 0),
              (1 + std::sqrt(5)) / 2, 1e-12);
}

TEST(Riccati, PicksTheStabilisingSolutionForAnUnstableStateWithoutNoise) {
  // P = 4 P / (P + 1) has the roots 0 and 3.
  EXPECT_NEAR(Unwrap(SolveRiccati(Scalar(2), Scalar(1), Scalar(0), Scalar(1)))(0, 0), 3, 1e-9);
}

TEST(Riccati, SatisfiesItsEquationOnRandomPlants) {
  for (int seed = 0; seed < 40; ++seed) {
    Random random(seed);
    const Index n = 2 + seed % 7;
    const Matrix A = RandomDynamics(random, n, 0.5 + 0.03 * seed);
    const Matrix C = RandomMatrix(random, 2, n);
    const Matrix Q = RandomCovariance(random, n, 1);
    const Matrix R = seed % 3 == 0 ? Matrix::Zero(2, 2) : RandomCovariance(random, 2, 1);
    const Matrix P = Unwrap(SolveRiccati(A, C, Q, R));
    const Matrix K = Solve(C * P * C.transpose() + R, C * P).transpose();
    EXPECT_TRUE(P.isApprox(A * (P - K * C * P) * A.transpose() + Q, 1e-9)) << seed;
    EXPECT_LT(SpectralRadius(A - A * K * C), 1) << seed;
  }
}

TEST(Lyapunov, GivesTheVarianceOfAnAutoregression) {
  EXPECT_NEAR(SolveLyapunov(Scalar(0.999), Scalar(1))(0, 0), 1 / (1 - 0.999 * 0.999), 1e-9);
}

}  // namespace
}  // namespace faultline
