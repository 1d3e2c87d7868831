#include "core/math/mode_bank.h"

#include "every_target.h"
#include "tests/support/plain_filters.h"
#include "tests/support/random_plant.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

class ModeBankTest : public OnEveryTarget {};

void Start(ModeBank& bank, const std::vector<StateSpace>& models, const Vector& initial) {
  for (int j = 0; j < initial.size(); ++j) bank.SetEstimate(j, models[j].x0, models[j].P0);
  bank.SetProbabilities(initial);
}

double Distance(const Matrix& actual, const Matrix& expected) {
  return ((actual - expected).array().abs() / (1 + expected.array().abs()))
      .maxCoeff<Eigen::PropagateNaN>();
}

StateSpace Constant(double x0, double P0, double R) {
  const auto scalar = [](double value) { return Matrix::Constant(1, 1, value); };
  return {scalar(1), Matrix(1, 0), scalar(1), Matrix(1, 0), scalar(0), scalar(R),
          scalar(0), scalar(0),    scalar(R), scalar(x0),   scalar(P0)};
}

TEST_P(ModeBankTest, AgreesWithThePlainImmOnRandomPlants) {
  // Every size that has a kernel of its own, and some beyond; from one mode to several vectors
  // full.
  for (int seed = 1; seed <= 56; ++seed) {
    Random random(seed);
    const int states = seed <= 20 ? seed : 1 + seed % 4;
    const int modes = seed <= 20 ? 1 + (seed * 7) % 19 : 2 + seed % 3;
    const int inputs = seed / 2 % 3;
    const int outputs = 1 + (seed * 3) % 7;
    SCOPED_TRACE(testing::Message()
                 << states << " states, " << outputs << " outputs, " << modes << " modes");
    std::vector<StateSpace> models(modes);
    for (StateSpace& model : models) {
      model = RandomStateSpace(random, states, inputs, outputs, seed % 5 < 2);
      if (seed % 11 < 4) model.D.setZero();
      if (seed % 7 == 1) model.P0 *= 1e4;  // Takes the Joseph form.
    }
    const Matrix transition = RandomTransition(random, modes);
    const Vector initial = transition.row(0);
    const ModeSet set(models, transition);
    ModeBank bank(set);
    Start(bank, models, initial);
    PlainImm plain(models, transition, initial);
    Vector x(states);
    Matrix P(states, states);
    for (int frame = 0; frame < 40; ++frame) {
      const Vector u = RandomMatrix(random, inputs, 1);
      const Vector y = (3 * RandomMatrix(random, outputs, 1)).unaryExpr([&](double v) {
        return random.Uniform() < 0.2 ? kNaN : v;
      });
      frame == 0 ? bank.Correct(u, y) : bank.Step(*plain.previous_input, u, y);
      plain.Step(u, y);
      ASSERT_LT(Distance(bank.probabilities(), plain.probabilities), 1e-9);
      ASSERT_LT(Distance(bank.mean(), plain.combined.x), 1e-9);
      ASSERT_LT(Distance(bank.variance(), plain.combined.P.diagonal()), 1e-9);
      ASSERT_NEAR(bank.log_likelihood(), plain.combined.log_likelihood,
                  1e-9 * (1 + std::abs(plain.combined.log_likelihood)));
      bank.GetEstimate(modes - 1, x, P);
      ASSERT_LT(Distance(x, plain.filters.back().x), 1e-9);
      ASSERT_LT(Distance(P, plain.filters.back().P), 1e-9);
    }
  }
}

TEST_P(ModeBankTest, AddedNoiseIsAddedToEveryModesR) {
  for (int seed = 1; seed <= 12; ++seed) {
    Random random(seed);
    const int modes = seed % 3 == 0 ? 11 : 3;
    std::vector<StateSpace> models(modes);
    for (StateSpace& model : models)
      model = RandomStateSpace(random, 2 * seed, 1, 4, seed % 2 == 0);
    const Matrix transition = RandomTransition(random, modes);
    const ModeSet set(models, transition);
    ModeBank bank(set);
    Start(bank, models, transition.row(0));
    PlainImm plain(models, transition, transition.row(0));
    for (int frame = 0; frame < 30; ++frame) {
      Vector added = Vector::Zero(4);
      const bool retuned = frame / 10 != 1;
      if (retuned) added << 6, 0, random.Uniform(), frame % 2 == 0 ? 1e6 : 0;
      bank.SetAddedNoise(retuned ? added : ModeBank::Values());
      for (int j = 0; j < modes; ++j) plain.models[j].R = models[j].R + Matrix(added.asDiagonal());
      const Vector u = RandomMatrix(random, 1, 1);
      Vector y = 3 * RandomMatrix(random, 4, 1);
      if (frame % 3 == 1) y[frame % 4] = kNaN;
      frame == 0 ? bank.Correct(u, y) : bank.Step(*plain.previous_input, u, y);
      plain.Step(u, y);
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", frame " << frame);
      ASSERT_LT(Distance(bank.probabilities(), plain.probabilities), 1e-9);
      ASSERT_LT(Distance(bank.mean(), plain.combined.x), 1e-9);
      ASSERT_LT(Distance(bank.variance(), plain.combined.P.diagonal()), 1e-9);
      ASSERT_NEAR(bank.log_likelihood(), plain.combined.log_likelihood, 1e-7);
    }
  }
}

TEST_P(ModeBankTest, MixingAddsTheSpreadOfTheModes) {
  const std::vector<StateSpace> models = {Constant(0, 1, 1), Constant(10, 1, 1)};
  const ModeSet set(models, (Matrix(2, 2) << 0.9, 0.1, 0.1, 0.9).finished());
  ModeBank bank(set);
  Start(bank, models, Vector::Constant(2, 0.5));
  bank.Step({}, {}, {kNaN});
  Vector x(1);
  Matrix P(1, 1);
  bank.GetEstimate(0, x, P);
  EXPECT_NEAR(x[0], 1, 1e-12);
  EXPECT_NEAR(P(0, 0), 10, 1e-12);  // 1 + 0.9 * 1^2 + 0.1 * 9^2
}

TEST_P(ModeBankTest, MixingKeepsTheVarianceOfAModeThatIsFarFromTheOthers) {
  const std::vector<StateSpace> models = {Constant(0, 1, 1), Constant(1e9, 0.3, 1)};
  const ModeSet set(models, (Matrix(2, 2) << 1, 0, 0.1, 0.9).finished());
  ModeBank bank(set);
  Start(bank, models, Vector::Constant(2, 0.5));
  bank.Step({}, {}, {kNaN});
  Vector x(1);
  Matrix P(1, 1);
  bank.GetEstimate(1, x, P);  // No other mode leads to it.
  EXPECT_DOUBLE_EQ(x[0], 1e9);
  EXPECT_NEAR(P(0, 0), 0.3, 1e-12);
}

TEST_P(ModeBankTest, AModeThatHasUnderflowedComesBack) {
  const std::vector<StateSpace> models = {Constant(0, 0, 1), Constant(100, 0, 1)};
  const ModeSet set(models, Matrix::Identity(2, 2));
  ModeBank bank(set);
  Start(bank, models, Vector::Constant(2, 0.5));
  bank.Correct({}, {0});
  EXPECT_EQ(bank.probabilities()[1], 0);  // e^-5000
  bank.Step({}, {}, {100});
  EXPECT_NEAR(bank.probabilities()[1], 0.5, 1e-9);
}

TEST_P(ModeBankTest, ManyVagueOutputsDoNotOverflowTheDeterminant) {
  constexpr int kSize = 50;
  const Matrix identity = Matrix::Identity(kSize, kSize);
  const Vector zero = Vector::Zero(kSize);
  const std::vector<StateSpace> models = {{identity, Matrix(kSize, 0), identity, Matrix(kSize, 0),
                                           identity, identity, zero, zero, Vector::Ones(kSize),
                                           zero, (1e10 - 1) * identity}};
  const ModeSet set(models, Matrix::Identity(1, 1));
  ModeBank bank(set);
  Start(bank, models, Vector::Ones(1));
  bank.Correct({}, zero);
  EXPECT_NEAR(bank.log_likelihood(), -kSize * std::log(2 * M_PI * 1e10) / 2, 1e-9);
}

INSTANTIATE_TEST_SUITE_P(Simd, ModeBankTest, OnEveryTarget::All(), OnEveryTarget::Name);

}  // namespace
}  // namespace faultline
