#include "core/analyze/placement.h"

#include <algorithm>
#include <cmath>

#include "core/analyze/cover_program.h"
#include "core/analyze/distinguishability.h"
#include "core/analyze/residual.h"
#include "tests/support/random_plant.h"
#include "tests/support/sensor_choices.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

using testing::ElementsAre;
constexpr auto kImpossible = absl::StatusCode::kFailedPrecondition;

// Its clock ticks once each time that it is read.
struct Ticking final : Supervisor {
  double Seconds() override { return ++ticks; }
  void Report(const Progress& progress) override { reports.push_back(progress); }

  double ticks = 0;
  std::vector<Progress> reports;
};

absl::StatusOr<Placement> TryPlace(const PlantSpec& spec, const PlacementOptions& options) {
  Supervisor supervisor;
  return PlaceSensors(Unwrap(ResolvePlant(spec)), options, supervisor);
}

SensorSet Place(const PlantSpec& spec, const PlacementOptions& options) {
  return Unwrap(TryPlace(spec, options)).choice;
}

FaultTable Analyzed(const Plant& plant, const Window& window, const Names& with) {
  Supervisor supervisor;
  const Analysis analysis = Unwrap(Analyze(plant, {.window = window, .with = with}, supervisor));
  return {NamesOf(analysis.faults), analysis.table};
}

// By turns: networks and dynamic plants, with equal, uneven or no costs, coloured noise, sensors
// that are installed, and candidates that bring faults.
PlantSpec VariedMarket(int seed, int candidates) {
  Random random(seed);
  PlantSpec spec =
      seed % 2 == 0 ? RandomNetwork(random, candidates) : RandomMarket(random, 3, candidates);
  for (CandidateSensor& sensor : spec.candidates) {
    if (seed % 5 == 0) sensor.cost = 1;
    if (seed % 5 == 1) sensor.cost = std::exp(2 * random.Normal());
    if (seed % 5 == 2 && random.Uniform() < 0.3) sensor.cost = 0;
    if (seed % 7 == 3) sensor.noise_ar = {0.8 * random.Uniform()};
    if (seed % 11 == 4) sensor.variance *= 1e-6;
    sensor.fault = seed % 3 == 0 && random.Uniform() < 0.6;
  }
  if (seed % 4 == 1) {
    spec.outputs = {{"y"}};
    spec.model.C = Rows{{1, 1, 0}};
    spec.model.R = 0.5;
    spec.model.noise_ar = 0.5;
    spec.faults.push_back({.name = "y", .sensor = "y"});
  }
  return spec;
}

Window WindowFor(int seed) {
  return {seed % 2 == 0 ? 1 : 3, seed % 4 == 3 ? Window::kRamp : Window::kConstant};
}

// Every set's table comes from Analyze, which shares no method with the search.
class EverySet {
 public:
  EverySet(const PlantSpec& spec, const Window& window)
      : best_(Analyzed(Unwrap(ResolvePlant(spec)), window, {"all"})) {
    const Plant plant = Unwrap(ResolvePlant(spec));
    for (unsigned bits = 0; bits >> spec.candidates.size() == 0; ++bits) {
      Entry& entry = entries_.emplace_back();
      for (unsigned s = 0; s < spec.candidates.size(); ++s) {
        if (((bits >> s) & 1U) == 0) continue;
        entry.sensors.push_back(spec.candidates[s].name);
        entry.cost += spec.candidates[s].cost;
      }
      entry.table = Analyzed(plant, window, entry.sensors);
    }
  }

  // `required` takes what all candidates reach for a pair. If `only` is given, it is the one set.
  double Cheapest(const std::function<double(double)>& required,
                  const Names* only = nullptr) const {
    double least = kInfinity;
    for (const Entry& entry : entries_) {
      if ((only == nullptr || *only == entry.sensors) && Meets(entry.table, required))
        least = std::min(least, entry.cost);
    }
    return least;
  }

  double CheapestThat(const std::function<bool(const Matrix&)>& will_do) const {
    double least = kInfinity;
    for (const Entry& entry : entries_)
      least = will_do(entry.table.values) ? std::min(least, entry.cost) : least;
    return least;
  }

 private:
  struct Entry {
    Names sensors;
    double cost = 0;
    FaultTable table;
  };

  bool Meets(const FaultTable& table, const std::function<double(double)>& required) const {
    const auto place = [&](Index i) {
      return std::find(best_.faults.begin(), best_.faults.end(), table.faults[i]) -
             best_.faults.begin();
    };
    for (Index i = 0; i < table.values.rows(); ++i) {
      for (Index j = 0; j < table.values.cols(); ++j) {
        const double best = best_.values(place(i), j == 0 ? 0 : place(j - 1) + 1);
        if (best > 0 && table.values(i, j) < required(best) * (1 - 1e-8)) return false;
      }
    }
    return true;
  }

  FaultTable best_;
  std::vector<Entry> entries_;
};

TEST(Placement, ExactEqualsTryingEverySetAndGreedyIsBoundedByIt) {
  int impossible = 0;
  for (int seed = 0; seed < 60; ++seed) {
    const PlantSpec spec = VariedMarket(seed, 8);
    const EverySet every(spec, WindowFor(seed));
    const auto check = [&](const Requirement& requirement,
                           const std::function<double(double)>& required) {
      const double least = every.Cheapest(required);
      for (const bool greedy : {false, true}) {
        const auto placed = TryPlace(
            spec, {.window = WindowFor(seed), .requirement = requirement, .greedy = greedy});
        if (std::isinf(least)) {
          EXPECT_TRUE(
              Fails(placed.status(), kImpossible, {"no set of candidates meets", " against "}))
              << seed;
          ++impossible;
          continue;
        }
        const SensorSet choice = Unwrap(placed).choice;
        EXPECT_NEAR(every.Cheapest(required, &choice.sensors), choice.cost, 1e-9) << seed;
        EXPECT_TRUE(choice.optimal || greedy) << seed;
        EXPECT_LE(choice.lower_bound, least + 1e-9) << seed;
        EXPECT_NEAR(choice.optimal ? choice.cost : least, least, 1e-9) << seed;
      }
    };
    for (const double share : {1e-6, 0.2, 0.5, 0.9, 1.0})
      check({share}, [&](double best) { return share * best; });
    for (const double value : {0.02, 0.2, 1.0})
      check({.pairs = {{.value = value}}}, [&](double) { return value; });
  }
  EXPECT_GT(impossible, 20);
}

// The last state of a finely sampled chain shows the first ones ever more faintly.
TEST(Placement, AgreesWithAnalyzeWhereSensorsAllButMissAState) {
  for (const auto& [states, sample_time] : {std::pair{4, 0.01}, {6, 0.1}, {6, 0.01}, {9, 0.1}}) {
    const PlantSpec spec = LagChain(states, sample_time);
    const EverySet every(spec, {});
    for (const double value : {0.01, 0.1, 1.0}) {
      const auto placed = TryPlace(
          spec,
          {.requirement = {.pairs = {{"first", "y", {}, value}, {"y", "middle", {}, value / 2}}}});
      const double least = every.CheapestThat(
          [&](const Matrix& table) { return table(0, 3) >= value && table(2, 2) >= value / 2; });
      EXPECT_EQ(placed.ok() ? placed->choice.cost : kInfinity, least)
          << states << " " << sample_time << " " << value;
    }
  }
}

TEST(Placement, APreciseCandidateDoesNotHideAPoorOne) {
  PlantSpec spec{.name = "level",
                 .sample_time = 1,
                 .outputs = {{"y"}},
                 .model = {.A = Rows{{0, 0}, {0, 0}}, .C = Rows{{1, 0}}, .Q = 1.0, .R = 1.0}};
  spec.candidates = {{"precise", {1, 1}, 1e-8}, {"poor", {0, 1}, 1e8}};
  const Placement placed = Unwrap(TryPlace(spec, {.window = {1}, .requirement = {0.6}}));
  EXPECT_EQ(placed.choice.cost, 2);
  EXPECT_NEAR(placed.table.values(0, 0), 0.5 / (1e8 + 1), 1e-15);
}

TEST(Placement, ExactEqualsTryingEverySetOfThirteen) {
  for (int seed = 100; seed < 130; ++seed) {
    const PlantSpec spec = VariedMarket(seed, 13);
    Supervisor supervisor;
    const Plant plant = Unwrap(ResolvePlant(spec));
    const auto pairs = Unwrap(PairsAtPoint::Create(plant, WindowFor(seed), {}, 1, supervisor));
    for (const double share : {0.15, 0.6}) {
      pairs->Require(share * pairs->best());
      EXPECT_NEAR(Place(spec, {.window = WindowFor(seed), .requirement = {share}}).cost,
                  TryEverySet(*pairs).value_or(-1), 1e-9)
          << seed;
    }
  }
}

TEST(Placement, ReportsTheTableThatAnalyzeGives) {
  for (int seed = 0; seed < 30; ++seed) {
    const PlantSpec spec = VariedMarket(seed, 10);
    const Placement placed =
        Unwrap(TryPlace(spec, {.window = WindowFor(seed), .requirement = {0.4}}));
    const FaultTable expected =
        Analyzed(Unwrap(ResolvePlant(spec)), WindowFor(seed), placed.choice.sensors);
    EXPECT_EQ(placed.table.faults, expected.faults);
    EXPECT_TRUE(placed.table.values.isApprox(expected.values, 1e-8)) << seed;
    EXPECT_GE(placed.choice.reached_share, 0.4 - 1e-8);
  }
}

// Paper B, section 7.2. No single sensor gains anything after the first, whichever way ties fall.
TEST(Placement, GreedyGetsPastItsStallOnTheFlowNetwork) {
  PlantSpec spec = ThesisNetwork();
  for (size_t turn = 0; turn < spec.candidates.size(); ++turn) {
    std::rotate(spec.candidates.begin(), spec.candidates.begin() + 1, spec.candidates.end());
    EXPECT_EQ(Place(spec, {.requirement = {0.5}, .greedy = true}).cost, 6) << turn;
  }
}

TEST(Placement, TheCurveIsFigure4OfPaperB) {
  const Placement placed =
      Unwrap(TryPlace(ThesisNetwork(), {.curve = {1e-9, 0.3, 0.5, 0.7, 1, 1.1}}));
  List costs;
  for (const std::optional<SensorSet>& point : placed.curve)
    costs.push_back(point && point->optimal ? point->cost : -1);
  EXPECT_THAT(costs, ElementsAre(4, 4, 6, 10, 15, -1));
  EXPECT_EQ(placed.choice.cost, 15);
}

TEST(Placement, InstalledSensorsCountAndCostNothing) {
  const SensorSet whole = Place(ThesisNetwork(), {.requirement = {0.5}});
  const Names installed(whole.sensors.begin(), whole.sensors.begin() + 4);
  EXPECT_EQ(Place(ThesisNetwork(), {.with = installed, .requirement = {0.5}}).cost, 2);
  const SensorSet none = Place(ThesisNetwork(), {.with = {"all"}, .requirement = {1}});
  EXPECT_TRUE(none.sensors.empty() && none.optimal);
  EXPECT_TRUE(Fails(TryPlace(ThesisNetwork(), {.with = {"all"}, .requirement = {1.1}}).status(),
                    kImpossible));
  EXPECT_TRUE(Place(ThesisNetwork(), {.requirement = {0}}).sensors.empty());
}

// The state is the fault, exactly, so a sensor gives 1 / (2 variance), and its own bias likewise
// but for its gain.
TEST(Placement, LeavesOutTheSensorWhoseOwnFaultWouldGoUnseen) {
  PlantSpec spec{.name = "level", .sample_time = 1, .model = {.E = 0.0, .A = -1.0, .Q = 0.0}};
  spec.faults = {{.name = "rise", .Bf = 1.0}};
  spec.candidates = {{.name = "cheap", .C = {10}, .variance = 10, .cost = 1, .fault = true},
                     {.name = "dear", .C = {1}, .variance = 0.25, .cost = 9}};
  const SensorSet choice =
      Place(spec, {.requirement = {.pairs = {{.against = "healthy", .value = 1}}}});
  EXPECT_THAT(choice.sensors, ElementsAre("dear"));
  EXPECT_TRUE(choice.optimal);
  EXPECT_THAT(Place(spec, {.requirement = {.pairs = {{"rise", "healthy", {}, 1}}}}).sensors,
              ElementsAre("cheap"));
  EXPECT_TRUE(Fails(
      TryPlace(spec, {.requirement = {.pairs = {{.against = "healthy", .value = 3}}}}).status(),
      kImpossible, {"cheap against healthy reaches 0.05 of 3"}));
}

TEST(Placement, AnImpossibleRequirementNamesOnlyThePairsThatFallShort) {
  // Table 5 of paper B has two values below 0.65.
  const absl::Status status =
      TryPlace(ThesisNetwork(), {.requirement = {.pairs = {{.value = 0.65}}}}).status();
  EXPECT_TRUE(Fails(
      status, kImpossible,
      {"them, f2 against f1 reaches 0.4693 of 0.65; f2 against f3 reaches 0.6212 of 0.65. "}));
}

TEST(Placement, AtTheTimeLimitGivesASetThatWillDoAndATrueBound) {
  Random random(3);
  const Plant plant = Unwrap(ResolvePlant(RandomMarket(random, 8, 40)));
  Supervisor unlimited;
  PlacementOptions options{.window = {3}, .requirement = {0.45}};
  const double least = Unwrap(PlaceSensors(plant, options, unlimited)).choice.cost;
  int unproved = 0;
  for (options.time_limit = 1; options.time_limit < 3000; options.time_limit *= 2) {
    Ticking clock;
    const SensorSet choice = Unwrap(PlaceSensors(plant, options, clock)).choice;
    EXPECT_LE(clock.ticks, options.time_limit + 6);
    EXPECT_GE(choice.reached_share, 0.45);
    EXPECT_LE(choice.lower_bound, least);
    EXPECT_EQ(choice.optimal, choice.lower_bound == choice.cost);
    unproved += !choice.optimal && choice.lower_bound > 0 ? 1 : 0;
    for (const Progress& progress : clock.reports) {
      EXPECT_LE(progress.lower_bound.value_or(0), least);
      EXPECT_GE(progress.cost.value_or(least), least);
    }
  }
  EXPECT_GE(unproved, 3);
}

// Wherever it is cancelled, it says so, and touches nothing that it has left unfinished.
TEST(Placement, CanBeCancelledAtEveryCheck) {
  struct Impatient final : Supervisor {
    bool Cancelled() override { return --checks < 0; }
    int checks = 0;
  } supervisor;
  Random random(1);
  const Plant plant = Unwrap(ResolvePlant(RandomMarket(random, 12, 20)));
  const std::function<absl::Status()> jobs[] = {
      [&] {
        return DesignResidual(plant, {.window = {3}, .with = {"all"}, .fault = "f1"}, supervisor)
            .status();
      },
      [&] {
        return PlaceSensors(plant, {.window = {6}, .requirement = {0.5}, .curve = {0.2}},
                            supervisor)
            .status();
      },
      [&] {
        return Analyze(Unwrap(ResolvePlant(RandomPlant(random, 70, 1, 9))), {.window = {3}},
                       supervisor)
            .status();
      }};
  for (const auto& job : jobs) {
    for (int checks = 0; checks < 2000; checks += 1 + checks / 4) {
      supervisor.checks = checks;
      const absl::Status status = job();
      EXPECT_EQ(status.code(),
                supervisor.checks < 0 ? absl::StatusCode::kCancelled : absl::StatusCode::kOk)
          << checks;
    }
  }
}

TEST(Placement, NamesWhatIsWrongOrTooLarge) {
  const auto refused = [](const PlacementOptions& options, const Names& parts) {
    return IsRefused(TryPlace(ThesisNetwork(), options).status(), parts);
  };
  EXPECT_TRUE(refused({}, {"requirement: needs"}));
  EXPECT_TRUE(refused({.requirement = {-1}}, {"requirement.share: "}));
  EXPECT_TRUE(refused({.requirement = {.pairs = {{"f1", "f2"}}}},
                      {"requirement.pairs[0]: ", "share or a value"}));
  EXPECT_TRUE(refused({.requirement = {.pairs = {{"f1", "f9", 1}}}},
                      {"requirement.pairs[0].against: ", "healthy, f1"}));
  EXPECT_TRUE(refused({.requirement = {1}, .reference = {{"g"}, Matrix::Ones(1, 2)}},
                      {"none of the plant's faults"}));
  EXPECT_TRUE(refused({.requirement = {1}, .time_limit = 0}, {"time_limit: "}));
  EXPECT_TRUE(refused({.curve = {0.5, 0.4}}, {"curve[1]: "}));
  EXPECT_TRUE(refused({.window = {200}, .requirement = {1}}, {"window: ", "too large", "memory"}));
  PlantSpec spec = ThesisNetwork();
  spec.candidates[3].variance = 0;
  EXPECT_TRUE(
      IsRefused(TryPlace(spec, {.requirement = {1}}).status(), {"candidates[3].variance: "}));
  EXPECT_TRUE(IsRefused(TryPlace(ScalarPlant(0, 1), {.requirement = {1}}).status(),
                        {"candidates: is empty"}));
}

// Each two of three sum to at least 1, so the least is a half of each, or two whole ones.
TEST(CoverProgram, FollowsItsLimitsAndProvesThatNothingIsFeasible) {
  Supervisor supervisor;
  CoverProgram program(Eigen::Vector3d(2, 3, 4), supervisor);
  for (Index i = 0; i < 3; ++i) program.Add(Vector::Ones(3) - Vector::Unit(3, i), 1);
  const auto least = [&](const Eigen::Vector3d& lower, const Eigen::Vector3d& upper) {
    return program.Solve(lower, upper, 100);
  };
  EXPECT_NEAR(least({0, 0, 0}, {1, 1, 1}), 4.5, 1e-5);
  EXPECT_NEAR(least({0, 0, 0}, {0, 1, 1}), 7, 1e-5);
  EXPECT_GT(least({0, 0, 0}, {0, 0, 1}), 100);
  EXPECT_NEAR(least({0, 1, 0}, {1, 1, 1}), 5, 1e-5);
  EXPECT_TRUE(program.point().isApprox(Eigen::Vector3d(1, 1, 0)));
}

}  // namespace
}  // namespace faultline
