#include "core/analyze/distinguishability.h"

#include <cmath>

#include "core/analyze/residual.h"
#include "core/math/compress.h"
#include "core/math/decompositions.h"
#include "core/math/distributions.h"
#include "tests/support/random_plant.h"
#include "tests/support/sensor_choices.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

absl::StatusOr<Analysis> TryAnalyze(const PlantSpec& spec, const AnalysisOptions& options) {
  Supervisor supervisor;
  return Analyze(Unwrap(ResolvePlant(spec)), options, supervisor);
}

Matrix Table(const PlantSpec& spec, int frames, const Names& with = {}) {
  return Unwrap(TryAnalyze(spec, {.window = {frames}, .with = with})).table;
}

absl::StatusOr<Residual> TryResidual(const PlantSpec& spec, const ResidualOptions& options) {
  Supervisor supervisor;
  return DesignResidual(Unwrap(ResolvePlant(spec)), options, supervisor);
}

testing::AssertionResult AreClose(const Matrix& a, const Matrix& b, double tolerance = 1e-8) {
  const Matrix scale = b.rowwise().maxCoeff().replicate(1, b.cols());
  if (((a - b).array().abs() <= tolerance * scale.array() + 1e-18).all())
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << "\n" << a << "\nis not\n" << b;
}

// Eriksson 2013, paper A, equation 2.
PlantSpec SpringMass() {
  return {.name = "spring-mass",
          .sample_time = 1,
          .inputs = {{"u"}},
          .outputs = {{"y1"}, {"y2"}},
          .model = {.A = Rows{{1, 1}, {-1, 1}},
                    .B = Rows{{0}, {1}},
                    .C = Rows{{1, 0}, {1, 0}},
                    .G = Rows{{0}, {1}},
                    .Q = 0.1,
                    .R = List{1, 0.5}},
          .faults = {{.name = "f1", .actuator = "u"},
                     {.name = "f2", .Bf = List{0, 1}},
                     {.name = "f3", .sensor = "y1"},
                     {.name = "f4", .sensor = "y2"}}};
}

// By turns: an ordinary plant, one with coloured or with correlated noise, an unstable one, and
// ones whose E is singular, wide or tall.
PlantSpec VariedPlant(int seed) {
  Random random(seed);
  const Index states = 2 + seed % 3;
  const Index outputs = 2 + seed % 2;
  const int kind = seed % 7;
  const Index equations = states + (kind == 5 ? -1 : kind == 6 ? 1 : 0);
  PlantSpec spec = RandomPlant(random, states, 1, outputs);
  const Matrix joint = RandomCovariance(random, equations + outputs, 0.3);
  ModelSpec& model = spec.model;
  model.B = ToRows(RandomMatrix(random, equations, 1));
  model.D = ToRows(RandomMatrix(random, outputs, 1));
  model.Q = ToRows(joint.topLeftCorner(equations, equations));
  model.R = ToRows(joint.bottomRightCorner(outputs, outputs));
  if (kind == 1) model.noise_ar = List{0.9, -0.2};
  if (kind == 2) model.N = ToRows(joint.topRightCorner(equations, outputs));
  if (kind == 3) model.A = ToRows(RandomDynamics(random, states, 3));
  if (kind >= 4) {
    const Index rank = kind == 4 ? states - 1 : states;
    model.E = ToRows(RandomMatrix(random, equations, rank) * RandomMatrix(random, rank, states));
    model.A = ToRows(RandomMatrix(random, equations, states));
  }
  spec.faults = {{.name = "sensor", .sensor = "y1"},
                 {.name = "actuator", .actuator = "u1"},
                 {.name = "part",
                  .Bf = ToRows(RandomMatrix(random, equations, 1)),
                  .Df = ToRows(RandomMatrix(random, outputs, 1))}};
  spec.candidates = {{"extra", ToRows(RandomMatrix(random, 1, states))[0], 0.4}};
  return spec;
}

// Theorem 1 to the letter, from the whole window in one matrix. Coloured noise is run in for 300
// frames before the window.
Vector Stacked(const Plant& plant, const Vector& profile, const std::vector<int>& decoupled) {
  const LinearModel& model = plant.model;
  const Index n = profile.size();
  const Index x = model.states();
  const Index equations = model.A.rows();
  const Index outputs = model.C.rows();
  const Index rows = equations + outputs;
  Matrix H = Matrix::Zero(n * rows, (n + 1) * x + n * std::ssize(decoupled));
  Matrix F(n * rows, plant.faults.size());
  Matrix directions(rows, F.cols());
  for (Index i = 0; i < F.cols(); ++i) directions.col(i) << plant.faults[i].Bf, plant.faults[i].Df;
  for (Index k = 0; k < n; ++k) {
    H.block(k * rows, k * x, rows, x) << model.A, model.C;
    H.block(k * rows, (k + 1) * x, equations, x) =
        -model.E.value_or(Matrix::Identity(equations, x));
    for (Index j = 0; j < std::ssize(decoupled); ++j)
      H.block(k * rows, (n + 1) * x + j * n + k, rows, 1) = directions.col(decoupled[j]);
    F.middleRows(k * rows, rows) = profile[k] * directions;
  }

  Matrix white(rows, rows);
  white << model.G * model.Q * model.G.transpose(), model.G * model.N,
      (model.G * model.N).transpose(), model.R;
  Matrix impulse = Matrix::Zero(rows, n + 300);
  impulse.col(0).setOnes();
  for (Index i = 0; i < outputs; ++i) {
    for (Index k = 1; k < impulse.cols(); ++k) {
      for (Index lag = 0; lag < std::min(k, std::ssize(model.noise_ar[i])); ++lag)
        impulse(equations + i, k) += model.noise_ar[i][lag] * impulse(equations + i, k - 1 - lag);
    }
  }
  Matrix noise(n * rows, n * rows);
  for (Index k = 0; k < n; ++k) {
    for (Index l = 0; l <= k; ++l) {
      const Matrix block =
          white.cwiseProduct(impulse.middleCols(k - l, 300) * impulse.leftCols(300).transpose());
      noise.block(k * rows, l * rows, rows, rows) = block;
      noise.block(l * rows, k * rows, rows, rows) = block.transpose();
    }
  }
  const Matrix null = NullSpace(H.transpose(), 1e-10);
  const Matrix means = null.transpose() * F;
  return means.cwiseProduct(Solve(null.transpose() * noise * null, means)).colwise().sum() / 2;
}

TEST(Distinguishability, GivesTable2OfPaperA) {
  Matrix printed(4, 5);
  printed << 0.16, 0, 0, 0.11, 0.05, 0.16, 0, 0, 0.11, 0.05, 1.02, 1, 1, 0, 0.05, 1.07, 1, 1, 0.11,
      0;
  const Analysis analysis = Unwrap(TryAnalyze(SpringMass(), {}));
  EXPECT_LT((analysis.table - printed).cwiseAbs().maxCoeff(), 0.005);
  EXPECT_TRUE(((analysis.table.array() == 0) == (printed.array() == 0)).all());
  EXPECT_THAT(analysis.faults[0].confused_with, ElementsAre("f2"));
  EXPECT_TRUE(analysis.faults[2].confused_with.empty());
  EXPECT_TRUE(analysis.warnings.empty());
}

TEST(Distinguishability, EqualsTheStackedFormOnEveryKindOfPlant) {
  for (int seed = 0; seed < 84; ++seed) {
    const PlantSpec spec = VariedPlant(seed);
    const Plant plant = Unwrap(ResolvePlant(spec));
    Random random(seed);
    const Vector profile = RandomMatrix(random, 1 + seed % 10, 1);
    const Analysis analysis =
        Unwrap(TryAnalyze(spec, {.window = {.profile = ToRows(profile.transpose())[0]},
                                 .against = {{"sensor", "part"}}}));
    EXPECT_TRUE(AreClose(SideBySide({analysis.table, analysis.against}),
                         SideBySide({Stacked(plant, profile, {}), Stacked(plant, profile, {0}),
                                     Stacked(plant, profile, {1}), Stacked(plant, profile, {2}),
                                     Stacked(plant, profile, {0, 2})})))
        << "seed " << seed;
  }
}

// The table is capped at its first column, so the ratios of residuals are compared too.
TEST(Distinguishability, IsolatingNeverBeatsDetecting) {
  for (int seed = 0; seed < 70; ++seed) {
    const PlantSpec spec = VariedPlant(seed);
    const Analysis analysis =
        Unwrap(TryAnalyze(spec, {.window = {8}, .against = {{"actuator", "part"}}}));
    const auto squared_ratio = [&](const Names& against) {
      const auto residual =
          TryResidual(spec, {.window = {8}, .fault = "sensor", .against = against});
      return residual.ok() ? residual->ratio * residual->ratio : 0;
    };
    const double detecting = squared_ratio({});
    EXPECT_LE(squared_ratio({"part"}), detecting * (1 + 1e-9)) << seed;
    EXPECT_NEAR(squared_ratio({"part"}), 2 * analysis.table(0, 3), 1e-9 * detecting) << seed;
    EXPECT_LE(analysis.against(0, 0), analysis.table.row(0).tail(2).minCoeff() + 1e-9 * detecting)
        << seed;
    EXPECT_TRUE(
        (analysis.table.rowwise().maxCoeff().array() == analysis.table.col(0).array()).all());
  }
}

TEST(Distinguishability, ScalesWithTheSquareOfTheSize) {
  for (int seed = 0; seed < 28; ++seed) {
    PlantSpec spec = VariedPlant(seed);
    const Analysis unit = Unwrap(TryAnalyze(spec, {.window = {6}}));
    EXPECT_TRUE(AreClose(Unwrap(TryAnalyze(spec, {.window = {.profile = List(6, -3)}})).table,
                         9 * unit.table));
    spec.faults[1].size = 1e-3;
    const Analysis small = Unwrap(TryAnalyze(spec, {.window = {6}}));
    Matrix expected = unit.table;
    expected.row(1) *= 1e-6;
    EXPECT_TRUE(AreClose(small.table, expected)) << seed;
    EXPECT_NEAR(1 / small.faults[1].smallest_detectable, 1 / unit.faults[1].smallest_detectable,
                1e-9);
  }
}

// Each channel, state and equation gets its own unit. The faults stay as large as they were.
PlantSpec InOtherUnits(PlantSpec spec, Random& random) {
  const Plant plant = Unwrap(ResolvePlant(spec));
  const LinearModel& model = plant.model;
  const auto units = [&](Index count) {
    Vector factors(count);
    for (double& factor : factors)
      factor = std::pow(10, random.Uniform() < 0.5 ? 8 * random.Uniform() - 4
                                                   : std::copysign(4, random.Normal()));
    return Matrix(factors.asDiagonal());
  };
  const Matrix y = units(model.C.rows());
  const Matrix per_u = units(1);
  const Matrix per_x = units(model.states());
  const Matrix e = units(model.A.rows());
  spec.model = {.E = ToRows(e * model.E.value_or(Matrix::Identity(e.rows(), e.rows())) * per_x),
                .A = ToRows(e * model.A * per_x),
                .B = ToRows(e * model.B * per_u),
                .C = ToRows(y * model.C * per_x),
                .D = ToRows(y * model.D * per_u),
                .G = ToRows(e * model.G),
                .Q = ToRows(model.Q),
                .R = ToRows(y * model.R * y),
                .N = ToRows(model.N * y),
                .noise_ar = spec.model.noise_ar};
  spec.candidates.clear();
  for (size_t i = 0; i < spec.faults.size(); ++i) {
    const Fault& fault = plant.faults[i];
    if (fault.sensor) {
      spec.faults[i].size = y(*fault.sensor, *fault.sensor);
    } else if (fault.actuator) {
      spec.faults[i].size = 1 / per_u(0, 0);
    } else {
      spec.faults[i].Bf = ToRows(e * fault.Bf);
      spec.faults[i].Df = ToRows(y * fault.Df);
    }
  }
  return spec;
}

TEST(Distinguishability, DoesNotDependOnUnits) {
  for (int seed = 0; seed < 140; ++seed) {
    Random random(seed);
    const PlantSpec spec = seed % 10 == 0 ? SpringMass() : VariedPlant(seed);
    const Matrix expected = Table(spec, 7);
    const Matrix table = Table(InOtherUnits(spec, random), 7);
    EXPECT_TRUE(AreClose(table, expected)) << seed;
    EXPECT_TRUE(((table.array() == 0) == (expected.array() == 0)).all()) << seed;
  }
}

TEST(Distinguishability, NeverFallsWhenASensorWithoutFaultsIsAdded) {
  for (int seed = 0; seed < 70; ++seed) {
    PlantSpec spec = VariedPlant(seed);
    if (seed % 2 == 0) spec.candidates[0].noise_ar = {0.7};
    const Matrix before = Table(spec, 1 + seed % 8);
    const Matrix after = Table(spec, 1 + seed % 8, {"extra"});
    EXPECT_TRUE((after.array() >= before.array() * (1 - 1e-9)).all()) << seed;
    if (before(0, 0) > 0) {
      EXPECT_GT(after(0, 0), before(0, 0)) << seed;
    }
  }
}

TEST(Distinguishability, ACandidateIsAnOutputWithTheFaultsThatItBrings) {
  PlantSpec bought = SpringMass();
  bought.outputs.push_back({"force"});
  bought.model.C = Rows{{1, 0}, {1, 0}, {0, 2}};
  bought.model.D = Rows{{0}, {0}, {3}};
  bought.model.R = List{1, 0.5, 0.2};
  bought.model.noise_ar = Rows{{}, {}, {0.5}};
  bought.faults.push_back({.name = "force", .sensor = "force"});
  PlantSpec offered = SpringMass();
  offered.candidates = {
      {.name = "force", .C = {0, 2}, .variance = 0.2, .D = {3}, .noise_ar = {0.5}, .fault = true}};
  EXPECT_TRUE(AreClose(Table(offered, 5, {"all"}), Table(bought, 5)));
  EXPECT_EQ(Table(offered, 5).rows(), 4);
  offered.candidates[0].fault = false;
  offered.faults.insert(offered.faults.begin(), bought.faults.back());
  EXPECT_TRUE(AreClose(Table(offered, 5, {"force"}), Table(bought, 5)));
}

// Two sensors on one state that may do anything: only y1 - y2 is left, so D = n / (2 (1 + 3)).
TEST(Distinguishability, StaysExactOverALongWindowBesideAHiddenUnstableState) {
  PlantSpec spec = SpringMass();
  spec.model = {.A = Rows{{5, 0}, {1, 7}},
                .B = Rows{{1}, {0}},
                .C = Rows{{1, 0}, {1, 0}},
                .Q = 0.0,
                .R = List{1, 3}};
  const Matrix table = Table(spec, 5000);
  EXPECT_NEAR(table(2, 1), 5000.0 / 8, 1e-7);
  EXPECT_TRUE(table.row(1).isZero(0));
  EXPECT_TRUE(table.allFinite());
}

// With x' = x + u and no process noise, an actuator's fault is a line through n readings, whose
// slope has the variance 12 / (n^3 - n).
TEST(Distinguishability, FollowsAnIntegratorWithoutProcessNoise) {
  PlantSpec spec = ScalarPlant(1, 0);
  spec.inputs = {{"u"}};
  spec.model.B = 1.0;
  const Matrix table = Table(spec, 1000);
  EXPECT_NEAR(table(1, 0) * 24 / (1e9 - 1e3), 1, 1e-10);
  EXPECT_EQ(table(0, 0), 0);
}

TEST(Distinguishability, SaysWhereAResidualHasNoNoise) {
  PlantSpec spec = SpringMass();
  spec.model.R = 0.0;
  const Analysis analysis = Unwrap(TryAnalyze(spec, {}));
  EXPECT_EQ(analysis.table(2, 0), kInfinity);
  EXPECT_EQ(analysis.table(2, 1), kInfinity);
  EXPECT_EQ(analysis.faults[2].smallest_detectable, 0);
  // y[k+2] - 2 y[k+1] + 2 y[k] = u + f1 + w, and y1's fault adds 1 - 2 + 2 to it.
  EXPECT_NEAR(analysis.table(0, 0), 1 / 0.2, 1e-8);
  EXPECT_NEAR(analysis.table(2, 4), 1 / 0.2, 1e-8);
  EXPECT_THAT(analysis.warnings.at(0).message, HasSubstr("without noise, which shows f3, f4"));

  const Residual residual = Unwrap(TryResidual(spec, {.window = {1}, .fault = "f3"}));
  EXPECT_EQ(residual.ratio, kInfinity);
  EXPECT_TRUE(residual.weights.isApprox(Eigen::Vector3d(0, 1, -1)));
}

// y1 - y2 has no noise if they share one. If only y2's is coloured, it takes two frames to cancel.
TEST(Distinguishability, FindsAResidualWithoutNoiseInColouredNoise) {
  PlantSpec spec = SpringMass();
  spec.model.R = Rows{{1, 1}, {1, 1}};
  spec.model.noise_ar = 0.5;
  EXPECT_EQ(Table(spec, 1)(2, 0), kInfinity);
  EXPECT_TRUE(Table(spec, 6).row(0).allFinite());
  EXPECT_EQ(Unwrap(TryResidual(spec, {.fault = "f3"})).ratio, kInfinity);
  spec.model.noise_ar = Rows{{}, {0.5}};
  spec.model.C = Rows{{0, 0}, {0, 0}};
  EXPECT_TRUE(Table(spec, 1).allFinite());
  EXPECT_EQ(Table(spec, 2)(3, 0), kInfinity);
}

// Over ten frames, nine slow modes can follow a constant to within rounding.
TEST(Distinguishability, SeesNothingThatAFinelySampledChainCanImitate) {
  PlantSpec spec = LagChain(9, 0.001);
  Rows& A = std::get<Rows>(spec.model.A);
  for (int i = 0; i < 9; ++i) A[i][i] = -2;
  for (int i = 0; i < 8; ++i) A[i][i + 1] = 1;
  const Analysis analysis = Unwrap(TryAnalyze(spec, {}));
  EXPECT_LT(analysis.table.maxCoeff(), 1e-18);
  EXPECT_THAT(analysis.warnings.at(0).message, HasSubstr("rounding may have spoilt"));
}

TEST(Distinguishability, TheSmallestSizeIsDetectedAsOftenAsAsked) {
  const Analysis analysis = Unwrap(
      TryAnalyze(SpringMass(), {.false_alarm_probability = 0.3, .detection_probability = 0.6}));
  const double threshold = 1.0364334;  // Passed with the probability 0.15.
  for (const auto& [size, value] :
       {std::pair{analysis.faults[2].smallest_detectable, analysis.table(2, 0)},
        {analysis.faults[2].smallest_isolable, analysis.table(2, 4)}}) {
    const double mean = size * std::sqrt(2 * value);
    EXPECT_NEAR(NormalTail(threshold - mean) + NormalTail(threshold + mean), 0.6, 1e-7);
  }
  EXPECT_EQ(Unwrap(TryAnalyze(SpringMass(), {.window = {2}})).faults[0].smallest_detectable,
            kInfinity);
}

TEST(Distinguishability, HasShapesAndDefaultWindows) {
  const auto profile = [](const PlantSpec& spec, const Window& window) {
    return ToRows(Unwrap(TryAnalyze(spec, {.window = window})).profile.transpose())[0];
  };
  EXPECT_THAT(profile(SpringMass(), {.shape = Window::kStep}), ElementsAre(0, 1, 1));
  EXPECT_THAT(profile(SpringMass(), {4, Window::kRamp}), ElementsAre(0.25, 0.5, 0.75, 1));
  EXPECT_THAT(profile(ThesisNetwork(), {}), ElementsAre(1));
}

TEST(Distinguishability, TakesAGainForABiasAndLeavesOutAChangeOfModel) {
  PlantSpec spec = SpringMass();
  spec.faults[2].gain = 0;
  spec.faults.push_back({.name = "worn", .model = ModelSpec{.Q = 1.0}});
  const Analysis analysis = Unwrap(TryAnalyze(spec, {}));
  EXPECT_TRUE(AreClose(analysis.table, Table(SpringMass(), 3)));
  EXPECT_EQ(analysis.warnings.at(0).field, "faults[2]");
  EXPECT_THAT(analysis.warnings.at(1).message, HasSubstr("left out"));
  EXPECT_TRUE(IsRefused(TryAnalyze(spec, {.against = {{"worn"}}}).status(),
                        {"against: ", "changes the model"}));
}

TEST(Distinguishability, NamesWhatIsWrongOrTooLarge) {
  const auto refused = [](const AnalysisOptions& options, const Names& parts) {
    return IsRefused(TryAnalyze(SpringMass(), options).status(), parts);
  };
  EXPECT_TRUE(refused({.window = {0}}, {"window: is 0"}));
  EXPECT_TRUE(refused({.window = {2'000'000'000}}, {"window: ", "10000"}));
  EXPECT_TRUE(refused({.window = {.frames = 3, .profile = {1, 2}}}, {"profile: ", "3"}));
  EXPECT_TRUE(refused({.window = {.profile = {0, 0}}}, {"profile: is all zeros"}));
  EXPECT_TRUE(refused({.window = {.profile = {1, kNaN}}}, {"profile[1]: "}));
  EXPECT_TRUE(refused({.with = {"x9"}}, {"with_candidates: ", "x9"}));
  EXPECT_TRUE(refused({.against = {{"f9"}}}, {"against: ", "f1, f2"}));
  EXPECT_TRUE(refused({.detection_probability = 1}, {"detection_probability: "}));
  Random random(1);
  EXPECT_TRUE(IsRefused(TryAnalyze(RandomPlant(random, 60, 1, 100), {.window = {10'000}}).status(),
                        {"too large", "work"}));
}

TEST(Residual, OfTheSpringAndMassIsTheSumOfTheSensorsDifference) {
  const Residual residual = Unwrap(TryResidual(SpringMass(), {.fault = "f3", .against = {"f1"}}));
  EXPECT_NEAR(residual.ratio, std::sqrt(2), 1e-12);
  EXPECT_TRUE(
      residual.weights.isApprox(Eigen::Vector3d(0, 1, -1).replicate(1, 3) / std::sqrt(4.5)));
  EXPECT_TRUE(Fails(TryResidual(SpringMass(), {.fault = "f2", .against = {"f1"}}).status(),
                    absl::StatusCode::kFailedPrecondition, {"\"f2\" and is blind to \"f1\""}));
}

// The decoupled fault is there too, large and ever changing. The windows do not overlap.
TEST(Residual, ReachesItsRatioInSimulation) {
  constexpr int kFrames = 6;
  constexpr int kWindows = 3000;
  for (const int seed : {1, 7, 9, 15, 21, 23}) {
    PlantSpec spec = VariedPlant(seed);
    spec.outputs[1].offset = 40;
    const Residual residual = Unwrap(
        TryResidual(spec, {.window = {kFrames}, .fault = "sensor", .against = {"actuator"}}));
    const std::vector<Frame> frames =
        Simulate(spec,
                 {.frames = kFrames * kWindows,
                  .inputs = {{.name = "u1", .noise = 5}},
                  .faults = {{.fault = "sensor", .size = 1},
                             {.fault = "actuator", .size = 500, .every = 7, .lasting = 3}}},
                 seed);
    Vector values = Vector::Zero(kWindows);
    for (const Frame& frame : frames) {
      List channels = frame.inputs;
      channels.insert(channels.end(), frame.outputs.begin(), frame.outputs.end());
      for (Index c = 0; c < std::ssize(channels); ++c)
        values[frame.number / kFrames] += residual.weights(c, frame.number % kFrames) *
                                          (channels[c] - residual.channels[c].offset);
    }
    const double deviation = std::sqrt((values.array() - values.mean()).square().mean());
    EXPECT_NEAR(deviation, 1, 0.05) << seed;
    EXPECT_NEAR(values.mean(), residual.ratio, 0.08) << seed;
    EXPECT_NEAR(residual.ratio, std::sqrt(2 * Table(spec, kFrames)(0, 2)), 1e-9) << seed;
    EXPECT_GT(residual.ratio, 0.2) << seed;
  }
}

}  // namespace
}  // namespace faultline
