#include <gmock/gmock.h>

#include "core/math/decompositions.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

PlantSpec WithFirBank(PlantSpec spec, int window = 30) {
  spec.detectors.fir_bank = {.window = window};
  return spec;
}

// P. S. Kim, section II.D.
PlantSpec AircraftEngine() {
  return WithFirBank(
      {.name = "engine",
       .sample_time = 1,
       .outputs = {{.name = "y1"}, {.name = "y2"}},
       .model = {.A = Rows{{0.9305, 0, 0.1107}, {0.0077, 0.9802, -0.0173}, {0.0142, 0, 0.8953}},
                 .C = Rows{{1, 0, 0}, {0, 1, 0}},
                 .G = Rows{{1}, {1}, {1}},
                 .Q = 1e-4,
                 .R = 4e-4}});
}

struct Batch {
  Vector state;
  Matrix covariance;
};

// Generalised least squares on the stacked window, z = Gamma x0 + Xi w + v, for its last state.
Batch EstimateInOneBatch(const LinearModel& model, absl::Span<const Frame> frames, int without) {
  const Index n = model.states();
  const Index most = std::ssize(frames) * model.C.rows();
  Matrix from_start = Matrix::Identity(n, n);
  Matrix from_noise = Matrix::Zero(n, n * std::ssize(frames));
  Vector from_inputs = Vector::Zero(n);
  Matrix Gamma(most, n);
  Matrix Xi(most, from_noise.cols());
  Matrix Pi = Matrix::Zero(most, most);
  Vector z(most);
  Index rows = 0;
  for (Index k = 0; k < std::ssize(frames); ++k) {
    const Vector u = Vector::Map(frames[k].inputs.data(), model.B.cols());
    for (Index i = 0; i < model.C.rows(); ++i) {
      if (i == without || std::isnan(frames[k].outputs[i])) continue;
      z[rows] = frames[k].outputs[i] - model.C.row(i).dot(from_inputs) - model.D.row(i).dot(u);
      Gamma.row(rows) = model.C.row(i) * from_start;
      Xi.row(rows) = model.C.row(i) * from_noise;
      Pi(rows, rows) = model.R(i, i);
      ++rows;
    }
    if (k + 1 == std::ssize(frames)) break;
    from_start = model.A * from_start;
    from_inputs = model.A * from_inputs + model.B * u;
    from_noise = model.A * from_noise;
    from_noise.middleCols(k * n, n) = CovarianceRoot(model.Q).transpose();
  }
  Gamma.conservativeResize(rows, n);
  Xi.conservativeResize(rows, Xi.cols());
  const Matrix precision =
      Solve(Pi.topLeftCorner(rows, rows) + Xi * Xi.transpose(), Matrix::Identity(rows, rows));
  const Matrix start = Solve(Gamma.transpose() * precision * Gamma, Matrix::Identity(n, n));
  const Matrix gain = from_noise * Xi.transpose() * precision;
  const Matrix rest = from_start - gain * Gamma;
  return {from_inputs + (gain + rest * start * Gamma.transpose() * precision) * z.head(rows),
          from_noise * from_noise.transpose() - gain * Xi * from_noise.transpose() +
              rest * start * rest.transpose()};
}

TEST(FirBank, AgreesWithLeastSquaresOnTheStackedWindow) {
  constexpr int kWindow = 12;
  for (int seed = 0; seed < 12; ++seed) {
    Random random(seed);
    PlantSpec spec = WithFirBank(RandomPlant(random, 3, 2, 4), kWindow);
    spec.model.D = ToRows(RandomMatrix(random, 4, 2));
    spec.model.R = List{1, 0.01, 4, 0.3};
    Matrix A = RandomDynamics(random, 3, seed % 3 == 0 ? 1.05 : 0.9);
    if (seed % 3 == 1) A.col(0).setZero();
    spec.model.A = ToRows(A);
    std::vector<Frame> frames = Simulate(
        spec, {.frames = 60, .inputs = {{.name = "u1", .noise = 5}, {.name = "u2", .value = 3}}},
        seed);
    for (Frame& frame : frames) {
      if (seed % 2 == 1 && random.Uniform() < 0.4) frame.outputs[frame.number % 4] = kNaN;
    }
    Trial trial(spec);
    trial.Run(frames);

    const LinearModel& model = trial.diagnoser().design().plant().model;
    const auto window = absl::MakeConstSpan(frames).last(kWindow);
    const Batch all = EstimateInOneBatch(model, window, -1);
    for (int sensor = 0; sensor < 4; ++sensor) {
      const Batch reduced = EstimateInOneBatch(model, window, sensor);
      for (int state = 0; state < 3; ++state) {
        const std::string name = absl::StrCat(".y", sensor + 1, ".x", state + 1);
        const double residual = reduced.state[state] - all.state[state];
        const double variance = (reduced.covariance - all.covariance)(state, state);
        EXPECT_NEAR(trial.Signal("fir_bank.residual" + name), residual, 1e-5 * std::sqrt(variance))
            << "seed " << seed << name;
        EXPECT_NEAR(trial.Signal("fir_bank.statistic" + name), residual * residual / variance, 1e-4)
            << "seed " << seed << name;
      }
    }
  }
}

TEST(FirBank, EachStatisticOfTheEngineIsChiSquare) {
  constexpr int kFrames = 1'000'000;
  const auto design = Design(AircraftEngine());
  // Without y2, nothing shows x2.
  ASSERT_THAT(absl::MakeConstSpan(design->signals()).last(5),
              ElementsAre("fir_bank.statistic.y1.x1", "fir_bank.statistic.y1.x2",
                          "fir_bank.statistic.y1.x3", "fir_bank.statistic.y2.x1",
                          "fir_bank.statistic.y2.x3"));
  Diagnoser diagnoser(design);
  Simulator simulator = Unwrap(Simulator::Create(design->plant(), {.frames = kFrames}, 1));
  Vector above = Vector::Zero(5);
  while (!simulator.done()) {
    const SimulatedFrame& frame = simulator.Next();
    diagnoser.Step(frame.frame, frame.inputs, frame.outputs);
    above.array() += (diagnoser.Describe().signals.tail(5).array() > 7.88).cast<double>() / kFrames;
  }
  std::cout << "Above 7.88: " << above.transpose() << "\n";
  // Excesses come in runs of up to 4 on average, which makes this 3 standard errors.
  for (const double share : above) EXPECT_NEAR(share, 0.005, 0.0006);
}

TEST(FirBank, NamesASensorWhateverTheShapeOfItsFault) {
  const std::function<double(int)> shapes[] = {[](int) { return 8.0; },
                                               [](int k) { return k / 5.0; },
                                               [](int k) { return 12 * std::sin(k / 7.0); }};
  int right = 0;
  for (int seed = 0; seed < 60; ++seed) {
    Random random(seed);
    const PlantSpec spec = WithFirBank(RandomPlant(random, 2 + seed % 2, 1, 4));
    std::vector<Frame> frames =
        Simulate(spec, {.frames = 500, .inputs = {{.name = "u1", .noise = 3}}}, seed);
    Spoil(frames, seed % 4, 200, 400, shapes[seed % 3]);
    for (Frame& frame : frames) {
      if (seed % 5 == 0 && random.Uniform() < 0.1) frame.outputs[frame.number % 4] = kNaN;
    }
    Trial trial(spec);
    const bool named = trial.Run(frames).Labels() == std::vector{spec.outputs[seed % 4].name};
    right += named && trial.diagnoser().open_alarms().empty() ? 1 : 0;
    if (!named) std::cout << "Seed " << seed << ":\n" << trial.Story();
  }
  EXPECT_GE(right, 57);
}

TEST(FirBank, WorksThroughGapsAndMissingInputsInWhichTheInputMoves) {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const PlantSpec spec = WithFirBank(RandomPlant(random, 2, 1, 4));
    std::vector<Frame> frames =
        Simulate(spec, {.frames = 700, .inputs = {{.name = "u1", .noise = 30}}}, seed);
    Spoil(frames, 1, 300, 500, [](int) { return 15; });
    for (int k = 7; k < 700; k += 40) frames[k].inputs[0] = kNaN;
    std::erase_if(frames, [](const Frame& frame) { return frame.number % 20 == 19; });
    Trial trial(spec);
    EXPECT_THAT(trial.Run(frames).Labels(), ElementsAre("y2")) << trial.Story();
    EXPECT_THAT(trial.diagnoser().open_alarms(), testing::IsEmpty());
  }
}

TEST(FirBank, NamesNoSensorForAFaultyActuator) {
  int unknown = 0;
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const PlantSpec spec = WithFirBank(RandomPlant(random, 3, 1, 4));
    Trial trial(spec);
    trial.Run(Simulate(
        spec, {.frames = 300, .faults = {{.actuator = "u1", .size = 50, .from = 200}}}, seed));
    ASSERT_EQ(trial.verdicts().size(), 1) << trial.Story();
    unknown += trial.verdicts()[0].best().kind == FaultKind::kUnknown ? 1 : 0;
  }
  EXPECT_EQ(unknown, 20);
}

TEST(FirBank, NamesTheEnginesFirstSensor) {
  const PlantSpec spec = AircraftEngine();
  for (int seed = 0; seed < 10; ++seed) {
    Trial trial(spec);
    trial.Run(Simulate(
        spec, {.frames = 300, .faults = {{.sensor = "y1", .size = 0.5, .from = 200}}}, seed));
    ASSERT_THAT(trial.Labels(), ElementsAre("y1")) << trial.Story();
    EXPECT_NEAR(trial.verdicts()[0].best().size, 0.5, 0.15) << trial.Story();
  }
}

TEST(FirBank, SaysWhichSensorsItCannotTellApart) {
  // Two sensors on a random walk: either could be the one that is off. A third settles it.
  PlantSpec spec = WithFirBank(ScalarPlant(1, 1));
  spec.outputs = {{.name = "a"}, {.name = "b"}};
  spec.model.C = Rows{{1}, {1}};
  const Warnings warnings = Design(spec)->warnings();
  ASSERT_EQ(warnings.size(), 2);
  EXPECT_THAT(warnings[0].message, HasSubstr(R"(fault of "a" from one of "b")"));
  spec.outputs.push_back({.name = "c"});
  spec.model.C = Rows{{1}, {1}, {1}};
  EXPECT_THAT(Design(spec)->warnings(), testing::IsEmpty());

  EXPECT_THAT(Design(AircraftEngine())->warnings().back().message,
              HasSubstr(R"(without "y2" the other sensors cannot estimate x2,)"));
  EXPECT_THAT(Design(WithFirBank(ScalarPlant(1, 1)))->warnings().at(0).message,
              HasSubstr("nothing to compare"));
}

TEST(FirBank, RefusesAWindowThatIsTooShortOrTooLong) {
  for (const int window : {1, 201}) {
    EXPECT_TRUE(
        Fails(DiagnoserDesign::Create(Unwrap(ResolvePlant(WithFirBank(AircraftEngine(), window))))
                  .status(),
              absl::StatusCode::kInvalidArgument, {"detectors.fir_bank.window", "2 to 200"}));
  }
  Random random(1);
  const PlantSpec large = WithFirBank(RandomPlant(random, 60, 1, 60));
  EXPECT_TRUE(Fails(DiagnoserDesign::Create(Unwrap(ResolvePlant(large))).status(),
                    absl::StatusCode::kInvalidArgument, {"detectors.fir_bank", "the limit is"}));
}

}  // namespace
}  // namespace faultline
