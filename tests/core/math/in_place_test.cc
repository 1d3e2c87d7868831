#include "core/math/in_place.h"

#include "every_target.h"
#include "tests/support/random_plant.h"

namespace faultline {
namespace {

class ColumnKernels : public OnEveryTarget {};

TEST_P(ColumnKernels, AProductRoundsAsThePlainLoopDoesAtEverySize) {
  Random random(1);
  for (Index rows = 0; rows <= 130; ++rows) {
    const Index columns = rows * 7 % 37;
    const Matrix whole = RandomMatrix(random, rows + 3, columns);
    const auto A = whole.middleRows(1, rows);
    Vector x = RandomMatrix(random, columns, 1);
    if (columns > 2) x[2] = 0;
    Vector y = RandomMatrix(random, rows + 2, 1);
    Vector expected = y;
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < rows; ++i) {
        const volatile double term = -0.3 * x[j] * A(i, j);  // Rounded before it is added.
        expected[i + 1] += term;
      }
    }
    AddProduct(A, x, y.segment(1, rows), -0.3);
    ASSERT_TRUE(y == expected) << rows << " x " << columns;
  }
}

TEST_P(ColumnKernels, TheLargestWeightedSquareIsFoundWhereverItIs) {
  EXPECT_EQ(LargestWeightedSquare(nullptr, nullptr, 0), 0);
  for (Index count = 1; count <= 20; ++count) {
    for (Index at = 0; at < count; ++at) {
      Vector values = Vector::Constant(count + 1, 4), weights = Vector::Ones(count + 1);
      values[at] = -3;
      weights[at] = 2;
      values[count] = 100;
      ASSERT_EQ(LargestWeightedSquare(values.data(), weights.data(), count), 18);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Simd, ColumnKernels, OnEveryTarget::All(), OnEveryTarget::Name);

}  // namespace
}  // namespace faultline
