#include <cmath>
#include <numbers>

#include "core/model/equations/dynamics.h"
#include "core/model/equations/linearize.h"
#include "tests/support/equation_plants.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

// The value of an expression in x and u, and its slopes in both.
Eigen::Vector3d ValueAndSlopes(const std::string& expression, double x, double u) {
  const Equations equations = Unwrap(CompileEquations(PlantOf("x[k+1] = x; y = " + expression)));
  TapeRun run(equations.tape);
  run.variables() << x, u;
  Vector value(1);
  Matrix slopes(1, 2);
  run.Evaluate(equations.readings, value);
  run.Differentiate(equations.readings, slopes);
  return {value[0], slopes(0, 0), slopes(0, 1)};
}

TEST(Equations, OperatorsBindAsInMathematics) {
  for (const auto& [expression, expected] :
       std::vector<std::pair<std::string, double>>{{"1 + 2 * 3", 7},
                                                   {"8 - 4 - 2", 2},
                                                   {"8 / 4 / 2", 1},
                                                   {"-x ^ 2", -9},
                                                   {"2 ^ 3 ** 2", 512},
                                                   {"2 ^ -1 * 4", 2},
                                                   {"(-2) ^ x", -8},
                                                   {"1 + 2 < 4", 1},
                                                   {"if(x >= 3, u, 1 / 0)", 5},
                                                   {"1.5e1-.5", 14.5},
                                                   {"x[k] *\n  `u` # five", 15},
                                                   {"cos(pi)", -1}})
    EXPECT_DOUBLE_EQ(ValueAndSlopes(expression, 3, 5)[0], expected) << expression;
}

TEST(Equations, SlopesEqualCentralDifferences) {
  std::vector<std::string> expressions = {"x / u - x * u", "x ^ u", "-x ^ 2", "x ^ 0.5"};
  for (const TapeFunction& function : TapeFunctions()) {
    const char* arguments[] = {"(x * u)", "(x, u * u)", "(x < u, x * x, u)"};
    expressions.push_back(absl::StrCat(function.name, arguments[function.arguments - 1]));
  }
  for (const std::string& expression : expressions) {
    const auto value = [&](double x, double u) { return ValueAndSlopes(expression, x, u)[0]; };
    const Eigen::Vector3d exact = ValueAndSlopes(expression, 0.4, 1.3);
    constexpr double kStep = 1e-5;
    EXPECT_NEAR(exact[1], (value(0.4 + kStep, 1.3) - value(0.4 - kStep, 1.3)) / 2 / kStep, 1e-8)
        << expression;
    EXPECT_NEAR(exact[2], (value(0.4, 1.3 + kStep) - value(0.4, 1.3 - kStep)) / 2 / kStep, 1e-8)
        << expression;
  }
}

TEST(Equations, SlopesAreFiniteAtKinks) {
  for (const char* expression :
       {"sqrt(x)", "sign(x - u) * sqrt(abs(x - u))", "x ^ 0.3", "x ^ u", "acos(1 + x)",
        "if(x > 0, log(x), u)", "atan2(x, u)", "x * sqrt(x)"})
    EXPECT_TRUE(ValueAndSlopes(expression, 0, 0).allFinite()) << expression;
}

TEST(Equations, AnErrorGivesItsLineAndColumn) {
  for (const auto& [equations, parts] :
       std::vector<std::pair<std::string, std::vector<std::string>>>{
           {"y' = -y\nz = area * levle\nlevel = 1",
            {"[0]: line 2, column 12", "Did you mean \"level\""}},
           {"y' = (u - y\nz = 1", {"line 1, column 6", "never closed"}},
           {"z = (u\ny' = z", {"line 1, column 5", "never closed"}},
           {"z = u +\ny' = z", {"line 2, column 4", "a second \"=\""}},
           {"y' = 2 y", {"line 1, column 8", "product with *"}},
           {"τ = 1; y' = τ − y", {"line 1, column 15", "minus"}},
           {"y' = u *", {"line 1, column 9", "the end of the equation"}},
           {"y' = system(u)", {"line 1, column 6", "is no function"}},
           {"y' = min(u)", {"takes 2 arguments"}},
           {"y' = a\na = b + 1\nb = a", {"line 3, column 5", "by way of itself"}},
           {"y' = 1\ny' = 2", {"line 2, column 1", "has an equation already"}},
           {"y' = z\nz[k+1] = y", {"line 2, column 1", "mixes"}},
           {"y' = 1\nu = 2", {"line 2, column 1", "is an input"}},
           {"y[k+1] = y[k-1]", {"column 11", "Keep an earlier value in a state"}},
           {"y' = 1e999", {"out of range"}},
           {"y' = log(y)", {"line 1, column 6", "logarithm of 0", "operating_points"}},
           {"x' = u", {"outputs[0]: has no equation"}},
           {"y = u", {"has no state"}}})
    EXPECT_TRUE(IsRefused(ResolvePlant(PlantOf(equations, {{"area", 1}})).status(), parts));
}

TEST(Equations, TheirSizeIsLimited) {
  const auto repeated = [](const std::string& text, int times) {
    std::string all;
    for (int i = 0; i < times; ++i) all += text;
    return all;
  };
  std::string chain = "y' = a0";
  std::string states;
  std::string doubling = "y' = b90\nb0 = y";
  for (int i = 0; i < 5000; ++i) absl::StrAppend(&chain, "\na", i, " = a", i + 1);
  for (int i = 0; i < 65; ++i) absl::StrAppend(&states, "x", i, "' = 0\n");
  for (int i = 0; i < 90; ++i)
    absl::StrAppend(&doubling, "\nb", i + 1, " = (b", i, " + b", i, ") / 2");
  for (const auto& [equations, part] :
       {std::pair{"y' = " + repeated("(", 50'000), "nested more than 100"},
        {"y' = " + repeated("-", 50'000) + "y", "nested more than 100"},
        {chain, "nested more than 100"},
        {"y' = y" + repeated("+1", 15'000), "limit of 20000"},
        {repeated(" ", 300'000), "256 KiB"},
        {states, "limit is 64"}})
    EXPECT_TRUE(IsRefused(ResolvePlant(PlantOf(equations)).status(), {part}));
  // Written out, it would have 2^90 terms.
  doubling = doubling.substr(9) + "\ny' = -b90";
  EXPECT_NEAR(Unwrap(ResolvePlant(PlantOf(doubling))).model.A(0, 0), std::exp(-1), 1e-14);
}

TEST(Equations, KeysThatDoNotGoWithThemAreRefused) {
  const auto refusal = [](const std::function<void(PlantSpec&)>& change) {
    PlantSpec spec = PlantOf("y' = u - a * y ^ 3", {{"a", 1}});
    change(spec);
    return ResolvePlant(spec).status();
  };
  EXPECT_TRUE(IsRefused(refusal([](PlantSpec& s) { s.model.A = 1.0; }), {"model.A", "equations"}));
  EXPECT_TRUE(IsRefused(refusal([](PlantSpec& s) { s.faults = {{.name = "leak"}}; }),
                        {"faults[0]", "symbol \"leak\""}));
  EXPECT_TRUE(IsRefused(refusal([](PlantSpec& s) { s.faults = {{.name = "f", .Bf = 1.0}}; }),
                        {"faults[0].Bf"}));
  EXPECT_TRUE(IsRefused(refusal([](PlantSpec& s) {
                          s.faults = {{.name = "f", .model = ModelSpec{.parameters = {{"b", 2}}}}};
                        }),
                        {"faults[0].model.parameters.b"}));
  EXPECT_TRUE(IsRefused(refusal([](PlantSpec& s) { s.model.parameters["u"] = 1; }),
                        {"both an input and a parameter"}));
  EXPECT_TRUE(IsRefused(refusal([](PlantSpec& s) {
                          s.operating_points = {{}, {{{"v", 1}}}};
                        }),
                        {"operating_points[1].inputs.v"}));
  EXPECT_TRUE(IsRefused(refusal([](PlantSpec& s) { s.model.equations.clear(); }),
                        {"model.parameters", "needs a plant that has model.equations"}));
}

// x(t) = 1 / (1 + (1 / x(0) - 1) exp(-u t)), whatever u times the sample time is.
TEST(Equations, TheLogisticCurveAndItsSlopesAreMet) {
  const Plant plant = Unwrap(ResolvePlant(PlantOf("y' = u * y * (1 - y)")));
  Dynamics dynamics(*plant.model.equations->plant);
  for (const double rate : {0.01, 0.3, 3.0, 1e6}) {
    dynamics.Place(*plant.model.equations, Vector::Constant(1, rate > 10 ? 0.7 : 0.1),
                   Vector::Constant(1, rate));
    ASSERT_TRUE(dynamics.Advance(Dynamics::kWithSlopes));
    const double next = 1 / (1 + 9 * std::exp(-rate));
    const double by_rate = next * (1 - next);
    EXPECT_NEAR(dynamics.next()[0], next, 1e-4 * (next - 0.1)) << rate;
    EXPECT_NEAR(dynamics.next_slopes()(0, 0), by_rate / 0.09, 1e-3 * by_rate / 0.09 + 1e-9) << rate;
    EXPECT_NEAR(dynamics.next_slopes()(0, 1), by_rate, 2e-3 * by_rate + 1e-9) << rate;
  }
}

// sqrt(h) falls at the constant rate c / 2.
TEST(Equations, ATankDrainsAsTorricelliSaidAndStaysEmpty) {
  PlantSpec spec = PlantOf("y' = u - 0.1 * sqrt(y)");
  spec.model.Q = 0.0;
  spec.model.x0 = 4.0;
  Simulator simulator = Unwrap(Simulator::Create(Unwrap(ResolvePlant(spec)), {.frames = 60}, 1));
  for (int k = 0; k < 60; ++k)
    EXPECT_NEAR(simulator.Next().state[0], std::pow(std::max(2 - 0.05 * k, 0.0), 2), 2e-5) << k;
}

TEST(Equations, ASimulationThatLeavesTheDomainSaysWhere) {
  PlantSpec spec = PlantOf("y[k+1] = log(u)");
  spec.operating_points = {{{{"u", 1}}}};
  const Scenario scenario{.frames = 9, .inputs = {{.name = "u", .value = 1, .steps = {{3, -2}}}}};
  Simulator simulator = Unwrap(Simulator::Create(Unwrap(ResolvePlant(spec)), scenario, 1));
  for (int k = 0; k < 3; ++k) EXPECT_TRUE(simulator.Next().status.ok());
  EXPECT_TRUE(Fails(simulator.Next().status, absl::StatusCode::kFailedPrecondition,
                    {"column 10", "logarithm of -2", "frame 3"}));
}

PlantAtRest AtRest(const std::string& equations, double u, NamedValues states = {}) {
  return Unwrap(LinearizeAtRest(Unwrap(ResolvePlant(PlantOf(equations))),
                                {{{"u", u}}, std::move(states)}, "point"));
}

TEST(SteadyState, IsFoundFromAnEmptyTankAndAtAnyScale) {
  for (const double u : {0.0, 1e-9, 0.3, 1e6}) {
    const PlantAtRest tanks = AtRest(
        "q = sign(x - y) * sqrt(abs(x - y)); x' = (u - q) / 100; y' = (q - 0.5 * sqrt(y)) / 100",
        u);
    ASSERT_TRUE(tanks.plant.ok()) << u << tanks.plant.status();
    EXPECT_NEAR(tanks.steady_state.states[0], 5 * u * u, 1e-9 * u * u);
    EXPECT_NEAR(tanks.steady_state.outputs[0], 4 * u * u, 1e-9 * u * u);
    EXPECT_EQ(tanks.warnings.size(), u == 0 ? 1 : 0);
  }
  EXPECT_NEAR(AtRest("y[k+1] = cos(y) + u", 0).steady_state.states[0], 0.7390851332151607, 1e-10);
}

TEST(SteadyState, AStableOneIsPreferredUnlessAStateIsGiven) {
  const std::string wells = "y' = y - y ^ 3 + u";
  const SteadyState stable = AtRest(wells, 0.192).steady_state;
  const SteadyState between = AtRest(wells, 0.192, {{"y", 0}}).steady_state;
  // y^3 - y - 0.192 = (y + 0.2) (y^2 - 0.2 y - 0.96)
  EXPECT_NEAR(stable.states[0], 0.1 + std::sqrt(0.97), 1e-9);
  EXPECT_NEAR(between.states[0], -0.2, 1e-9);
  EXPECT_NEAR(AtRest("y[k+1] = y * exp(u * (1 - y / 1000))", 0.5).steady_state.states[0], 1000,
              1e-6);
  EXPECT_FALSE(stable.unstable);
  EXPECT_TRUE(between.unstable);
}

TEST(SteadyState, ThatThereIsNoneIsSaid) {
  for (const auto& [equations, why] : {std::pair{"y' = u - tanh(y)", "y rises without end"},
                                       {"y' = -u - y ^ 2", "y falls without end"},
                                       {"y' = u * exp(-y)", "y keeps moving"},
                                       {"y[k+1] = y + u * u", "y rises without end"},
                                       {"y' = -u - sqrt(y)", "root of -"}}) {
    EXPECT_TRUE(Fails(AtRest(equations, 2).plant.status(), absl::StatusCode::kFailedPrecondition,
                      {"no steady state", why}))
        << equations;
  }
}

}  // namespace
}  // namespace faultline
