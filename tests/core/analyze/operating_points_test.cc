#include <cmath>

#include "core/analyze/distinguishability.h"
#include "core/analyze/placement.h"
#include "core/analyze/residual.h"
#include "tests/support/equation_plants.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

std::vector<OperatingPoint> Inflows(const List& values) {
  std::vector<OperatingPoint> points;
  for (const double value : values) points.push_back({{{"u", value}}});
  return points;
}

// At rest, h = (u / c)^2. Over two frames there is one residual, y[k+1] - a y[k] - b u[k], where
// a = 1 - c / (2 sqrt(h)). Its noise is w + v[k+1] - a v[k], and a leak moves it by sqrt(h).
TEST(OperatingPoints, ALeaksDistinguishabilityGrowsWithTheLevel) {
  PlantSpec spec = PlantOf("y[k+1] = y + u - (c + leak) * sqrt(y)", {{"c", 0.1}});
  spec.faults = {{.name = "leak"}};
  Supervisor supervisor;
  for (const double r : {1e-12, 1e-4}) {
    spec.model.R = r;
    const Analysis analysis = Unwrap(Analyze(
        Unwrap(ResolvePlant(spec)),
        {.window = {.frames = 2}, .points = Inflows({0.05, 0.1, 0.2, 0.4, 0.8})}, supervisor));
    ASSERT_EQ(analysis.points.size(), 5);
    for (const PointAnalysis& point : analysis.points) {
      const double level = std::pow(point.steady_state.inputs[0] / 0.1, 2);
      const double a = 1 - 0.05 / std::sqrt(level);
      EXPECT_NEAR(point.steady_state.states[0] / level, 1, 1e-9);
      EXPECT_NEAR(point.table(0, 0) * 2 * (1e-6 + r * (1 + a * a)) / level, 1, 1e-7);
      // With an exact sensor, sqrt(D) = sqrt(h / (2 Q)).
      if (r > 1e-12) continue;
      EXPECT_NEAR(std::sqrt(point.table(0, 0) * 2e-6 / level), 1, 1e-5);
    }
    EXPECT_EQ(analysis.table, analysis.points[0].table);
  }
}

TEST(OperatingPoints, OneWithoutASteadyStateIsAGapInTheCurve) {
  const Plant plant = Unwrap(ResolvePlant(PlantOf("y' = u - tanh(y)")));
  Supervisor supervisor;
  const Analysis analysis = Unwrap(Analyze(plant, {.points = Inflows({2, 0.5})}, supervisor));
  EXPECT_THAT(analysis.points[0].problem, testing::HasSubstr("no steady state"));
  EXPECT_NEAR(analysis.points[1].steady_state.states[0], std::atanh(0.5), 1e-9);
  EXPECT_EQ(analysis.table, analysis.points[1].table);
  EXPECT_TRUE(Fails(Analyze(plant, {.points = Inflows({2})}, supervisor).status(),
                    absl::StatusCode::kFailedPrecondition, {"at u = 2, no steady state"}));
}

// The flow through the valve shows the clog by u, which a candidate reads, and nothing else does.
TEST(OperatingPoints, AResidualIsTakenAboutTheSteadyValues) {
  PlantSpec spec = PlantOf("flow = (1 - clog) * u; y' = 1e-9 * flow + 4 - y ^ 2");
  spec.inputs[0].offset = 10;
  spec.faults = {{.name = "clog"}};
  spec.candidates = {{.name = "meter", .variance = 4, .reads = "flow"}};
  Supervisor supervisor;
  const Residual residual = Unwrap(DesignResidual(
      Unwrap(ResolvePlant(spec)),
      {.window = {.frames = 1}, .with = {"meter"}, .fault = "clog", .point = Inflows({16})[0]},
      supervisor));
  EXPECT_NEAR(residual.ratio, 3, 1e-9);
  EXPECT_NEAR(residual.channels[0].offset, 16, 1e-9);
  EXPECT_NEAR(residual.channels[1].offset, 2, 1e-6);
  EXPECT_NEAR(residual.channels[2].offset, 6, 1e-9);
}

// Each candidate alone sees the fault, with D = slope^2 / 2: `low` by 1 / u, `high` by u.
TEST(OperatingPoints, PlacementMeetsTheRequirementAtEach) {
  PlantSpec spec = PlantOf("x' = u - x + 1e-9 * f; y = x * x");
  spec.faults = {{.name = "f"}};
  spec.operating_points = Inflows({1});
  spec.candidates = {{.name = "low", .variance = 1, .cost = 2, .reads = "f / u"},
                     {.name = "high", .variance = 1, .cost = 2, .reads = "f * u"},
                     {.name = "both", .variance = 1, .cost = 3, .reads = "f * 3"}};
  const Plant plant = Unwrap(ResolvePlant(spec));
  Supervisor supervisor;
  const auto place = [&](const List& inflows, double value, bool greedy = false) {
    PlacementOptions options;
    options.window.frames = 1;
    options.requirement.pairs = {{.value = value}};
    options.greedy = greedy;
    options.points = Inflows(inflows);
    return PlaceSensors(plant, options, supervisor);
  };
  EXPECT_EQ(Unwrap(place({0.25}, 4)).choice.sensors, Names{"low"});
  EXPECT_EQ(Unwrap(place({4}, 4)).choice.sensors, Names{"high"});
  EXPECT_EQ(Unwrap(place({0.25, 4}, 4)).choice.sensors, Names{"both"});
  for (const bool greedy : {false, true}) {
    const Placement placed = Unwrap(place({0.25, 5}, 8, greedy));
    EXPECT_EQ(placed.choice.sensors, (Names{"low", "high"}));
    EXPECT_NEAR(placed.table.values(0, 0), (16 + 1.0 / 16) / 2, 1e-6);
    EXPECT_EQ(placed.steady_states.size(), 2);
  }
  EXPECT_TRUE(Fails(place({0.25, 1}, 8).status(), absl::StatusCode::kFailedPrecondition,
                    {"f against healthy at u = 1 reaches 5.5 of 8"}));
}

}  // namespace
}  // namespace faultline
