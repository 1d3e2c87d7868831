#include <cmath>

#include "core/analyze/distinguishability.h"
#include "tests/support/busy_frames.h"
#include "tests/support/equation_plants.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

// Every form of fault and noise, in discrete or continuous time.
PlantSpec PlantOfEveryForm(int seed) {
  Random random(seed);
  PlantSpec spec = BusyPlant(seed);
  spec.model.continuous = seed % 2 == 1;
  const auto dynamics = [&] {
    return ToRows(RandomDynamics(random, 3, 0.8) -
                  (spec.model.continuous ? 1 : 0) * Matrix::Identity(3, 3));
  };
  spec.model.A = dynamics();
  spec.model.D = ToRows(RandomMatrix(random, 3, 1));
  spec.model.P0 = 1.0;
  spec.inputs[0].offset = 2;
  spec.faults.push_back({.name = "push", .Bf = List{1, 0, -2}, .Df = List{0, 0.5, 0}});
  spec.faults.push_back({.name = "shove", .size = 4, .Bf = List{0, 1, 0}});
  spec.faults.push_back({.name = "weak", .actuator = "u1", .gain = 0.3});
  spec.faults.push_back({.name = "fouled", .model = ModelSpec{.A = dynamics()}});
  return spec;
}

Scenario EveryFormInTurn() {
  return {.frames = 1300,
          .inputs = {{.name = "u1", .amplitude = 8, .period = 50}},
          .faults = {{.fault = "y1_dead", .from = 100, .to = 180},
                     {.fault = "push", .size = 5, .from = 300, .to = 400},
                     {.fault = "y3_bias", .size = 9, .from = 350, .to = 500},
                     {.fault = "shove", .from = 600, .to = 700},
                     {.fault = "weak", .from = 800, .to = 900},
                     {.fault = "fouled", .from = 1000, .to = 1100}}};
}

// Over the detectors that both have. A filter that starts afresh, as it does under a fault of known
// size, has only its guess at the state to make residuals from. So many frames may have other ones.
void ExpectSameResults(const PlantSpec& matrices, const PlantSpec& equations,
                       const std::vector<Frame>& frames, int guessed) {
  Trial expected(matrices);
  Trial got(equations);
  for (const Frame& frame : frames) {
    const FrameResult& a = expected.Step(frame);
    const FrameResult& b = got.Step(frame);
    for (const auto part :
         {&FrameResult::residuals, &FrameResult::estimates, &FrameResult::state,
          &FrameResult::state_sd, &FrameResult::mode_probabilities, &FrameResult::statistics}) {
      const auto errors = ((b.*part).head((a.*part).size()) - a.*part).array().abs();
      const bool differs = (errors > 1e-6 * (1 + (a.*part).array().abs())).any();
      ASSERT_FALSE(differs && (part != &FrameResult::residuals || --guessed < 0))
          << "frame " << frame.number << ": " << (a.*part).transpose() << " against "
          << (b.*part).transpose();
    }
  }
  EXPECT_GE(expected.verdicts().size(), 2);
  EXPECT_EQ(got.Labels(), expected.Labels());
}

TEST(Nonlinear, LinearEquationsGiveWhatTheirMatricesDo) {
  for (int seed = 0; seed < 4; ++seed) {
    const PlantSpec matrices = PlantOfEveryForm(seed);
    const PlantSpec equations = AsEquations(matrices);
    const Plant plant = Unwrap(ResolvePlant(equations));
    EXPECT_EQ(plant.model.equations, nullptr) << "they should take the fast path";
    const std::vector<Frame> frames = Simulate(matrices, EveryFormInTurn(), seed);
    const std::vector<Frame> alike = Simulate(equations, EveryFormInTurn(), seed);
    for (size_t k = 0; k < frames.size(); ++k)
      ASSERT_NEAR(alike[k].outputs[1], frames[k].outputs[1], 1e-9);
    ExpectSameResults(matrices, equations, frames, 0);
    Supervisor supervisor;
    EXPECT_TRUE(
        Unwrap(Analyze(plant, {}, supervisor))
            .table.isApprox(Unwrap(Analyze(Unwrap(ResolvePlant(matrices)), {}, supervisor)).table,
                            1e-9));
  }
}

// The IMM and the GLR take turns. Under a fault that the IMM has found, the extended GLR takes its
// directions from that fault's model, and the linear one from the healthy plant.
TEST(Nonlinear, TheExtendedFiltersOfALinearPlantAreTheLinearOnes) {
  for (int seed = 0; seed < 8; ++seed) {
    PlantSpec matrices = PlantOfEveryForm(seed);
    matrices.detectors = {.noise = NoiseOptions(), .health = HealthOptions()};
    const bool by_modes = seed < 4;
    if (by_modes) matrices.detectors.imm = ImmOptions();
    if (!by_modes) matrices.detectors.glr = GlrOptions();
    const PlantSpec equations = AsEquations(matrices, " + 0 * sin(x1)", " + 0 * sin(x2)");
    ASSERT_NE(Unwrap(ResolvePlant(equations)).model.equations, nullptr);
    std::vector<Frame> frames = Simulate(matrices, EveryFormInTurn(), seed);
    const std::vector<Frame> alike = Simulate(equations, EveryFormInTurn(), seed);
    for (size_t k = 0; k < frames.size(); ++k)
      ASSERT_NEAR(alike[k].outputs[1], frames[k].outputs[1], 1e-9);
    for (size_t k = 5; k < frames.size(); k += 37) frames[k].outputs[k % 3] = kNaN;
    ExpectSameResults(matrices, equations, frames, by_modes ? 16 : 0);
  }
}

// A textbook extended Kalman filter, in scalars. One noise is in the state's equation, and one in
// the output's.
TEST(Nonlinear, TheFilterIsTheTextbookOne) {
  PlantSpec spec =
      PlantOf("x[k+1] = x - 0.2 * sin(x) + u * (1 + w); y = (x + x ^ 3 / 9) * (1 + v)");
  spec.model.noises = {{"w", 0.01}, {"v", 1e-5}};
  spec.model.Q = 1e-4;
  spec.model.P0 = 1e-4;
  spec.model.x0 = 0.5;
  spec.detectors.glr = GlrOptions{.threshold = 1e6};
  Trial trial(spec);
  double x = 0.5;
  double P = 1e-4;
  for (const Frame& frame : Simulate(
           spec, {.frames = 300, .inputs = {{.name = "u", .amplitude = 0.2, .period = 70}}}, 1)) {
    const double y = x + x * x * x / 9;
    const double C = 1 + x * x / 3;
    const double gain = P * C / (C * P * C + 1e-4 + y * y * 1e-5);
    x += gain * (frame.outputs[0] - y);
    P *= 1 - gain * C;
    const FrameResult& result = trial.Step(frame);
    ASSERT_NEAR(result.residuals[0], frame.outputs[0] - y, 1e-10) << frame.number;
    ASSERT_NEAR(result.state[0], x, 1e-10);
    ASSERT_NEAR(result.state_sd[0], std::sqrt(P), 1e-10);
    ASSERT_NEAR(result.estimates[0], x + x * x * x / 9, 1e-10);
    const double u = frame.inputs[0];
    P = std::pow(1 - 0.2 * std::cos(x), 2) * P + 1e-4 + u * u * 0.01;
    x += u - 0.2 * std::sin(x);
  }
}

Scenario Swinging(double level, double amplitude, std::vector<Injection> faults = {}) {
  return {.frames = 700,
          .inputs = {{.name = "u", .value = level, .amplitude = amplitude, .period = 90}},
          .faults = std::move(faults)};
}

TEST(Nonlinear, StartingFarFromTheNominalPointRaisesNothing) {
  for (const auto& [equations, level] :
       {std::pair{"x' = (u - x) / 20; y = exp(x)", 7.0},
        {"x' = (u - x) / 20; y = log(x)", 0.2},
        {"x' = (u - sqrt(x)) / 9; y' = (sqrt(x) - sqrt(y)) / 9", 5.0},
        {"v' = (u - v * abs(v) - y) / 9; y' = v / 3", 30.0},
        {"x' = (u - x) / 30; y' = (x ^ 3 - y) / 5", 4.0}}) {
    PlantSpec spec = PlantOf(equations);
    spec.operating_points = {{{{"u", 1}}}};
    for (int seed = 0; seed < 10; ++seed) {
      std::vector<Frame> frames = Simulate(spec, Swinging(level, level / 2), seed);
      frames.erase(frames.begin(), frames.begin() + 9 * seed);
      for (Frame& frame : frames) frame.number -= 9 * seed;
      EXPECT_EQ(Trial(spec).Run(frames).Story(), "") << equations << ", seed " << seed;
    }
  }
}

// The drain's effect is 0 at the nominal point, and grows and shrinks with the level.
TEST(Nonlinear, ALargeChangeOfAParameterIsNamedAndSized) {
  PlantSpec spec = PlantOf("y' = u - c * sqrt(y)", {{"c", 0.2}});
  spec.faults = {{.name = "drain", .symbol = "c"},
                 {.name = "bias", .sensor = "y"},
                 {.name = "pump", .actuator = "u"}};
  Trial trial(spec);
  trial.Run(Simulate(
      spec, Swinging(0.4, 0.3, {{.fault = "drain", .size = -0.1, .from = 200, .to = 500}}), 1));
  ASSERT_EQ(trial.Labels(), Names{"drain"}) << trial.Story();
  const Event last = trial.verdicts()[0];
  EXPECT_NEAR(last.best().size, -0.1, 0.005);
  EXPECT_NEAR(last.best().onset, 200, 1);
  EXPECT_EQ(last.kind, AlarmChange::kCleared);
  EXPECT_NEAR(last.frame, 505, 5);
}

TEST(Nonlinear, TheImmFollowsAParameterOfKnownValue) {
  PlantSpec spec = PlantOf("y' = u - c * sqrt(y)", {{"c", 0.2}});
  spec.faults = {{.name = "choked", .model = ModelSpec{.parameters = {{"c", 0.19}}}},
                 {.name = "blocked", .model = ModelSpec{.parameters = {{"c", 0.1}}}}};
  Trial trial(spec);
  trial.Run(Simulate(spec,
                     Swinging(0.4, 0.3,
                              {{.fault = "blocked", .from = 100, .to = 250},
                               {.fault = "choked", .from = 400, .to = 550}}),
                     1));
  EXPECT_EQ(trial.Labels(), (Names{"blocked", "choked"})) << trial.Story();
  EXPECT_EQ(trial.events(AlarmChange::kCleared).size(), 2);
}

TEST(Nonlinear, AnEquationThatLeavesItsDomainIsReportedAndRecovers) {
  for (const char* equations :
       {"y' = log(u) - y / 9", "y' = sqrt(u) - y / 9", "x' = u - x / 9; y = x + log(u)"}) {
    PlantSpec spec = PlantOf(equations);
    spec.operating_points = {{{{"u", 1}}}};
    std::vector<Frame> frames =
        Simulate(spec, Swinging(2, 1, {{.sensor = "y", .size = 0.3, .from = 500}}), 1);
    for (int k = 200; k < 230; ++k) frames[k].inputs[0] = -3;
    Trial trial(spec);
    for (const Frame& frame : frames) ASSERT_TRUE(trial.Step(frame).state.allFinite());
    const std::vector<Event> verdicts = trial.verdicts();
    ASSERT_EQ(verdicts.size(), 2) << equations << trial.Story();
    EXPECT_EQ(verdicts[0].best().kind, FaultKind::kOutOfDomain);
    EXPECT_EQ(verdicts[0].best().size, -3);
    EXPECT_NEAR(verdicts[0].best().onset, 200, 1);
    EXPECT_EQ(verdicts[0].kind, AlarmChange::kCleared);
    EXPECT_LT(verdicts[0].frame, 260);
    EXPECT_EQ(verdicts[1].fault, "y");
    EXPECT_NEAR(verdicts[1].best().size, 0.3, 0.05);
  }
}

// The sensor cannot tell x from -x, and the filter is sure of the wrong one.
TEST(Nonlinear, AFilterThatLocksOnToAWrongStateIsReportedAndRestarted) {
  PlantSpec spec = PlantOf("x' = (x - x ^ 3 + u) / 5; y = x ^ 2");
  spec.operating_points = {{{}, {{"x", 1}}}};
  const std::vector<Frame> frames =
      Simulate(spec, Swinging(0, 0.3, {{.sensor = "y", .size = 0.3, .from = 500}}), 1);
  spec.model.x0 = -1.0;
  spec.model.P0 = 1e-4;
  Trial trial(spec);
  trial.Run(frames);
  const std::vector<Event> verdicts = trial.verdicts();
  ASSERT_EQ(verdicts.size(), 2) << trial.Story();
  EXPECT_EQ(verdicts[0].best().kind, FaultKind::kDiverged);
  EXPECT_EQ(verdicts[0].kind, AlarmChange::kCleared);
  EXPECT_LT(verdicts[0].frame, 200);
  EXPECT_EQ(verdicts[1].fault, "y");
}

PlantSpec AcidTank() {
  PlantSpec spec = PlantOf(
      "z' = (u * c * (1 + w) - 0.008 - (u + 0.8) * z) / 50; y = -log10(z / 2 + sqrt(z ^ 2 / 4 + "
      "1e-14))",
      {{"c", 0.01}});
  spec.model.Q = 0.0;
  spec.model.noises = {{"w", 1e-4}};
  spec.operating_points = {{{{"u", 1}}}};
  spec.faults = {{.name = "weak", .symbol = "c"}, {.name = "bias", .sensor = "y"}};
  return spec;
}

TEST(Nonlinear, AnInputThatCarriesThePlantRoundABendDuringAGapIsNoFault) {
  const Scenario scenario{.frames = 700,
                          .inputs = {{.name = "u", .value = 1, .steps = {{200, 0.5}}}}};
  for (const int length : {20, 60, 100}) {
    std::vector<Frame> frames = Simulate(AcidTank(), scenario, length);
    frames.erase(frames.begin() + 195, frames.begin() + 195 + length);
    EXPECT_EQ(Trial(AcidTank()).Run(frames).Story(), "") << length;
  }
}

// The faults are far too large for the tangent at any one point.
TEST(Nonlinear, FaultsThatWereFittedAboutAWrongStateDoNotLast) {
  PlantSpec spec = PlantOf("p' = u * (1 + w) + leak - p / 20; y = log10(p)");
  spec.model.Q = 0.0;
  spec.model.noises = {{"w", 1e-4}};
  spec.operating_points = {{{{"u", 0.05}}}};
  spec.faults = {{.name = "leak"}, {.name = "bias", .sensor = "y"}};
  const Scenario scenario{.frames = 1700,
                          .inputs = {{.name = "u", .value = 5e-4}},
                          .faults = {{.fault = "leak", .size = 0.05, .from = 200, .to = 500},
                                     {.sensor = "y", .stuck_at = -9, .from = 900, .to = 1000}}};
  for (int seed = 1; seed < 7; ++seed) {
    Trial trial(spec);
    EXPECT_TRUE(trial.Run(Simulate(spec, scenario, seed)).diagnoser().open_alarms().empty())
        << trial.Story();
    EXPECT_NEAR(trial.diagnoser().Describe().state[0], 0.01, 1e-3);
  }
}

// A filter that starts afresh takes the bias for a warmer plant, and fits for a long time.
TEST(Nonlinear, ALastingFaultOfASlowPlantIsNoDivergence) {
  PlantSpec spec = PlantOf("y' = (u - y - y ^ 3) / 3000");
  spec.model.Q = 1e-9;
  Scenario scenario = Swinging(1, 0, {{.sensor = "y", .size = 0.2, .from = 1000}});
  scenario.frames = 4000;
  Trial trial(spec);
  EXPECT_EQ(trial.Run(Simulate(spec, scenario, 1)).Labels(), Names{"y"}) << trial.Story();
  EXPECT_EQ(trial.diagnoser().open_alarms().size(), 1);
}

TEST(Nonlinear, AnEmptyTankIsInItsDomain) {
  PlantSpec spec = PlantOf("y' = u - 0.1 * sqrt(y)");
  spec.operating_points = {{{{"u", 0.2}}}};
  const Scenario scenario{
      .frames = 2000, .inputs = {{.name = "u", .value = 0.2, .steps = {{100, 0}, {1800, 0.1}}}}};
  for (int seed = 0; seed < 3; ++seed)
    EXPECT_EQ(Trial(spec).Run(Simulate(spec, scenario, seed)).Story(), "");
}

TEST(Nonlinear, NoValuePoisonsTheSession) {
  PlantSpec spec = PlantOf("x' = u - exp(x); y' = (x * x - y) / 5");
  spec.operating_points = {{{{"u", 3}}}};
  for (const double wild : {1e3, -1e3, 1e8, -1e8}) {
    for (const bool input : {false, true}) {
      std::vector<Frame> frames = Simulate(spec, Swinging(3, 1), 1);
      for (int k = 100; k < 104; ++k) (input ? frames[k].inputs : frames[k].outputs)[0] = wild;
      Trial trial(spec);
      for (const Frame& frame : frames) ASSERT_TRUE(trial.Step(frame).estimates.allFinite());
      EXPECT_TRUE(trial.diagnoser().open_alarms().empty()) << wild << input << trial.Story();
    }
  }
}

TEST(Nonlinear, DetectorsThatNeedMatricesAreRefused) {
  PlantSpec spec = PlantOf("y' = u - y - y ^ 3");
  spec.detectors.fir_bank = FirBankOptions();
  EXPECT_TRUE(IsRefused(DiagnoserDesign::Create(Unwrap(ResolvePlant(spec))).status(),
                        {"detectors.fir_bank", "linear"}));
}

}  // namespace
}  // namespace faultline
