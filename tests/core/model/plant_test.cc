#include "core/model/plant.h"

#include <functional>

#include "core/diagnose/diagnoser_design.h"
#include "status/propagate.h"
#include "tests/support/random_plant.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

PlantSpec Boiler() {
  return {.name = "boiler",
          .sample_time = 0.1,
          .states = {"a", "b"},
          .inputs = {{.name = "valve", .offset = 10}},
          .outputs = {{.name = "level"}, {.name = "pressure", .offset = 4}},
          .model = {.A = Rows{{0.9, 0.1}, {0, 0.8}},
                    .B = Rows{{0}, {1}},
                    .C = 1.0,
                    .D = List{0, 2},
                    .Q = 1e-4,
                    .R = List{0.01, 0.04}}};
}

absl::Status Monitor(const PlantSpec& spec) {
  ASSIGN_OR_RETURN(Plant plant, ResolvePlant(spec));
  return DiagnoserDesign::Create(std::move(plant)).status();
}

TEST(Plant, ExpandsShorthandsAndDefaults) {
  const Plant plant = Unwrap(ResolvePlant(Boiler()));
  EXPECT_EQ(plant.faults.at(2).field, "inputs[0]");
  EXPECT_EQ(ToRows(plant.model.C), (Rows{{1, 0}, {0, 1}}));
  EXPECT_EQ(ToRows(plant.model.R), (Rows{{0.01, 0}, {0, 0.04}}));
  EXPECT_EQ(ToRows(plant.model.D), (Rows{{0}, {2}}));
  EXPECT_FALSE(plant.model.P0);
  ASSERT_EQ(plant.faults.size(), 3);
  EXPECT_EQ(plant.faults[1].name, "pressure");
  EXPECT_EQ(ToRows(plant.faults[1].Df), (Rows{{0}, {1}}));
  EXPECT_EQ(plant.faults[2].name, "valve");
  EXPECT_EQ(ToRows(plant.faults[2].Bf), (Rows{{0}, {1}}));
  EXPECT_EQ(ToRows(plant.faults[2].Df), (Rows{{0}, {2}}));
}

TEST(Plant, AGainScalesTheOffsetButNotTheNoise) {
  PlantSpec spec = Boiler();
  spec.faults = {{.name = "weak", .sensor = "pressure", .gain = 0.25},
                 {.name = "slack", .actuator = "valve", .gain = 0.5}};
  const Plant plant = Unwrap(ResolvePlant(spec));
  const LinearModel& weak = *plant.faults[0].model;
  EXPECT_EQ(ToRows(weak.C), (Rows{{1, 0}, {0, 0.25}}));
  EXPECT_EQ(weak.D(1, 0), 0.5);
  EXPECT_EQ(weak.output_bias[1], -3);  // It reads 0.25 * 4 where the model expects 4.
  EXPECT_EQ(weak.R, plant.model.R);
  const LinearModel& slack = *plant.faults[1].model;
  EXPECT_EQ(slack.B(1, 0), 0.5);
  EXPECT_EQ(slack.state_bias[1], -5);  // It delivers 0.5 * 10 where the model expects 10.
  EXPECT_EQ(slack.output_bias[1], -10);
}

TEST(Plant, DiscretisesWithAZeroOrderHold) {
  PlantSpec spec = Boiler();
  spec.model.continuous = true;
  spec.model.A = Rows{{0, 1}, {0, 0}};
  spec.faults = {{.name = "push", .Bf = List{0, 3}},
                 {.name = "damped", .model = ModelSpec{.A = List{0, -2}}}};
  const Plant plant = Unwrap(ResolvePlant(spec));
  // A double integrator: T^2 / 2 and T.
  EXPECT_NEAR(plant.model.A(0, 1), 0.1, 1e-15);
  EXPECT_NEAR(plant.model.B(0, 0), 0.005, 1e-15);
  EXPECT_NEAR(plant.faults[0].Bf[0], 0.015, 1e-15);
  EXPECT_NEAR(plant.faults[0].Bf[1], 0.3, 1e-15);
  EXPECT_EQ(plant.model.Q(0, 0), 1e-4);
  EXPECT_NEAR(plant.faults[1].model->A(1, 1), std::exp(-0.2), 1e-15);
  EXPECT_NEAR(plant.faults[1].model->B(1, 0), (1 - std::exp(-0.2)) / 2, 1e-15);
}

TEST(Plant, DividesOutAnInvertibleE) {
  PlantSpec spec = Boiler();
  spec.model.E = List{2, 4};
  const Plant plant = Unwrap(ResolvePlant(spec));
  EXPECT_FALSE(plant.model.E);
  EXPECT_NEAR(plant.model.A(0, 0), 0.45, 1e-15);
  EXPECT_NEAR(plant.model.B(1, 0), 0.25, 1e-15);
  EXPECT_NEAR(plant.model.G(1, 1), 0.25, 1e-15);
}

TEST(Plant, NamesTheFieldAndTheRuleOfEachMistake) {
  using Spec = PlantSpec&;
  const auto with_mode = [](Spec s, MatrixSpec transition, List initial = {}) {
    s.faults = {{.name = "dead", .sensor = "level", .gain = 0}};
    s.detectors.imm = {std::move(transition), std::move(initial)};
  };
  const std::vector<std::pair<std::function<void(Spec)>, std::vector<std::string>>> mistakes = {
      {[](Spec s) { s.name = ""; }, {"name: needs a name"}},
      {[](Spec s) { s.sample_time = -1; }, {"sample_time: is -1", "positive"}},
      {[](Spec s) { s.false_alarm_rate = 2; }, {"false_alarm_rate: is 2"}},
      {[](Spec s) { s.outputs[1].name = "valve"; },
       {"outputs[1]: ", "\"valve\" is already in use"}},
      {[](Spec s) { s.outputs[1].name = "a\nb"; }, {"outputs[1]: ", "control character"}},
      {[](Spec s) { s.outputs.resize(300); }, {"outputs: has 300", "limit is 256"}},
      {[](Spec s) { s.model.A = {}; }, {"model: needs A"}},
      {[](Spec s) {
         s.model.A = Rows{{1, 0}, {1}};
       },
       {"model.A[1]: row 2 has 1 number", "2 x 2"}},
      {[](Spec s) {
         s.model.A = Rows{{1, NAN}, {0, 1}};
       },
       {"model.A[0][1]: is nan", "finite"}},
      {[](Spec s) {
         s.model.B = Rows{{0, 1}};
       },
       {"model.B: is 1 x 2, but must be 2 x 1", "a row per state and a column per input"}},
      {[](Spec s) { s.model.B = 1.0; }, {"model.B: is the number 1", "2 x 1"}},
      {[](Spec s) {
         s.model.R = List{1, 2, 3};
       },
       {"model.R: is a flat list of 3", "diagonal of 2"}},
      {[](Spec s) {
         s.model.R = List{1, -2};
       },
       {"model.R: has the variance -2 for output 2"}},
      {[](Spec s) {
         s.model.Q = Rows{{1, 0.5}, {0, 1}};
       },
       {"model.Q: must be symmetric", "0.5"}},
      {[](Spec s) {
         s.model.Q = Rows{{1, 2}, {2, 1}};
       },
       {"model.Q: must be positive semidefinite"}},
      {[](Spec s) { s.model.N = 1.0; }, {"model.N: is too large"}},
      {[](Spec s) { s.model.x0 = List{1}; }, {"model.x0: has 1 number", "one per state"}},
      {[](Spec s) {
         s.model.noise_ar = List{0.6, 0.5};
       },
       {"model.noise_ar: ", "grows without bound"}},
      {[](Spec s) { s.model.noise_ar = Rows{{0.5}}; },
       {"model.noise_ar: has 1 list", "one per output"}},
      {[](Spec s) { s.faults = {{.name = "f", .sensor = "flow"}}; },
       {"faults[0].sensor: ", "\"flow\"", "level, pressure"}},
      {[](Spec s) { s.faults = {{.name = "f"}}; }, {"faults[0]: must say where"}},
      {[](Spec s) { s.faults = {{.name = "healthy", .sensor = "level"}}; },
       {"faults[0]: ", "already in use"}},
      {[](Spec s) { s.faults = {{.name = "f", .sensor = "level", .gain = 0, .size = 1}}; },
       {"faults[0].size: "}},
      {[](Spec s) {
         s.faults = {{.name = "f", .Bf = List{1, 2, 3}}};
       },
       {"faults[0].Bf: has 3", "must have 2"}},
      {[](Spec s) { s.faults = {{.name = "f", .model = ModelSpec{.A = List{1}}}}; },
       {"faults[0].model.A: "}},
      {[&](Spec s) {
         with_mode(s, Rows{{0.9, 0.1}, {0.2, 0.9}});
       },
       {"detectors.imm.transition[1]: row 2", "sums to 1.1"}},
      {[&](Spec s) {
         with_mode(s, Rows{{1.1, -0.1}, {0, 1}});
       },
       {"detectors.imm.transition[0]: ", "negative"}},
      {[&](Spec s) { with_mode(s, Rows{{1}}); },
       {"detectors.imm.transition: is 1 x 1", "2 x 2", "healthy, then"}},
      {[&](Spec s) {
         with_mode(s, 0.9, {0.5, 0.2});
       },
       {"detectors.imm.initial: ", "sums to 0.7"}},
      {[](Spec s) { s.detectors.glr = {.window = 0}; }, {"detectors.glr.window: is 0"}},
  };
  for (const auto& [spoil, parts] : mistakes) {
    PlantSpec spec = Boiler();
    spoil(spec);
    EXPECT_TRUE(IsRefused(Monitor(spec), parts));
  }
}

TEST(Plant, SaysWhyAValidPlantCannotBeMonitored) {
  constexpr auto kCode = absl::StatusCode::kFailedPrecondition;
  PlantSpec spec = Boiler();
  spec.model.E = List{1, 0};
  EXPECT_TRUE(Fails(Monitor(spec), kCode, {"model.E: cannot be inverted"}));
  spec = Boiler();
  spec.model.R = List{1, 0};
  EXPECT_TRUE(Fails(Monitor(spec), kCode, {"model.R: must be positive definite"}));
  spec = Boiler();
  spec.model.A = List{0.5, 1};
  spec.model.C = List{1, 0};
  EXPECT_TRUE(Fails(Monitor(spec), kCode, {"not detectable: a motion of b does", "Add a sensor"}));
  // Two tanks, of which only the sum is measured.
  spec.model.A = 1.0;
  spec.model.C = Rows{{1, 1}, {2, 2}};
  EXPECT_TRUE(Fails(Monitor(spec), kCode, {"a motion of a, b does"}));
}

TEST(Plant, DetectabilityDoesNotDependOnUnits) {
  PlantSpec spec = Boiler();
  spec.model.C = Rows{{1, 0}, {1, 0}};
  for (const double unit : {1e-12, 1.0, 1e12}) {
    spec.model.A = Rows{{1, unit}, {0, 1}};
    spec.model.Q = List{1e-4, 1e-4 / (unit * unit)};
    EXPECT_EQ(Monitor(spec), absl::OkStatus()) << unit;
  }
}

TEST(Plant, WarnsOfFaultsThatWillBeMissedOrConfused) {
  PlantSpec spec = Boiler();
  spec.model.A = List{1, 0.5};
  spec.model.C = Rows{{1, 0}, {0, 0}};
  spec.faults = {{.name = "hidden", .Bf = List{0, 1}},
                 {.name = "absorbed", .sensor = "level"},
                 {.name = "leak", .Bf = List{1, 0}},
                 {.name = "inflow", .Bf = List{-2, 0}},
                 {.name = "dead", .sensor = "level", .gain = 0}};
  spec.detectors.glr.emplace();
  const auto design = Unwrap(DiagnoserDesign::Create(Unwrap(ResolvePlant(spec))));
  std::vector<std::string> warnings;
  for (const Warning& warning : design->warnings())
    warnings.push_back(warning.field + " " + warning.message);
  using testing::HasSubstr;
  EXPECT_THAT(warnings, testing::UnorderedElementsAre(
                            HasSubstr("faults[0] \"hidden\" reaches no output"),
                            HasSubstr("faults[1] \"absorbed\" shows only as it begins"),
                            HasSubstr("faults[3] \"inflow\" cannot be told from \"leak\""),
                            HasSubstr("faults[4] no detector looks for \"dead\"")));
}

}  // namespace
}  // namespace faultline
