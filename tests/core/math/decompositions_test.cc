#include "core/math/decompositions.h"

#include <gtest/gtest.h>

#include "core/math/distributions.h"
#include "core/math/in_place.h"
#include "tests/support/random_plant.h"

namespace faultline {
namespace {

TEST(Definiteness, DoesNotDependOnUnits) {
  const auto classify = [](double correlation) {
    return ClassifyDefiniteness((Matrix(2, 2) << 1e-16, correlation, correlation, 1e16).finished());
  };
  EXPECT_EQ(classify(0.99), Definiteness::kDefinite);
  EXPECT_EQ(classify(1), Definiteness::kSemidefinite);
  EXPECT_EQ(classify(1.01), Definiteness::kIndefinite);
}

TEST(CovarianceRoot, ReproducesASingularMatrix) {
  Random random(1);
  const Matrix factor = RandomMatrix(random, 5, 2);
  const Matrix P = factor.lazyProduct(factor.transpose());
  const Matrix root = CovarianceRoot(P);
  EXPECT_TRUE(root.transpose().lazyProduct(root).isApprox(P, 1e-12));
}

TEST(Inverse, TellsBadScalingFromSingularity) {
  EXPECT_TRUE(Inverse(Vector((Vector(2) << 1e-15, 1e15).finished()).asDiagonal()));
  EXPECT_FALSE(Inverse((Matrix(2, 2) << 1, 2, 2, 4).finished()));
}

TEST(InPlace, AgreesWithEigen) {
  Random random(2);
  const Matrix A = RandomMatrix(random, 9, 5);
  const Matrix gram = A.transpose().lazyProduct(A);
  const Vector x = RandomMatrix(random, 5, 1);
  Vector y = Vector::Zero(9);
  AddProduct(A, x, y, 2);
  EXPECT_TRUE(y.isApprox(2 * A.lazyProduct(x), 1e-13));
  Vector z = Vector::Zero(5);
  AddTransposedProduct(A, y, z, 0.5);
  EXPECT_TRUE(z.isApprox(gram.lazyProduct(x), 1e-13));
  Matrix outer = Matrix::Zero(9, 9);
  AddProductWithTranspose(A, A, outer);
  EXPECT_TRUE(outer.isApprox(A.lazyProduct(A.transpose()), 1e-13));

  Matrix U = A;
  Triangularize(U);
  EXPECT_TRUE(U.isUpperTriangular(0));
  EXPECT_GT(U.diagonal().minCoeff(), 0);
  EXPECT_TRUE(U.transpose().lazyProduct(U).isApprox(gram, 1e-13));
  Matrix inverse = gram;
  EXPECT_EQ(InvertDefinite(inverse), -1);
  EXPECT_TRUE(Matrix(inverse.lazyProduct(gram)).isIdentity(1e-11));
}

TEST(NormalTail, MatchesPrintedTables) {
  EXPECT_NEAR(NormalTailQuantile(0.025), 1.959964, 1e-6);
  EXPECT_NEAR(NormalTail(6) / 9.865876e-10, 1, 1e-6);
}

}  // namespace
}  // namespace faultline
