#include "core/analyze/placement.h"
#include "tests/bench/figures.h"
#include "tests/support/sensor_choices.h"
#include "tests/support/status_matchers.h"

namespace faultline {
namespace {

class TimedJob final : public Supervisor {
 public:
  double Seconds() override { return stopwatch_.Seconds(); }

 private:
  Stopwatch stopwatch_;
};

// Both sides set the problem up, and judge a set with the same code, which stops at the first pair
// that falls short.
void CompareWithEverySet(int percent, double seconds) {
  const Plant plant = Unwrap(ResolvePlant(ThesisNetwork()));
  const double share = percent / 100.0;
  // One search alone would be timed on cold caches, which the other side has long since warmed.
  constexpr int kSearches = 20;
  double searched = 0;
  double tried = 0;
  const auto search = [&] {
    for (int i = 0; i < kSearches; ++i) {
      TimedJob job;
      searched = Unwrap(PlaceSensors(plant, {.requirement = {share}}, job)).choice.cost;
    }
  };
  const auto try_all = [&] {
    Supervisor unwatched;
    const auto pairs = Unwrap(PairsAtPoint::Create(plant, {}, {}, 1, unwatched));
    pairs->Require(share * pairs->best());
    tried = TryEverySet(*pairs).value_or(-1);
  };
  const std::vector<double> times = MedianTimes({search, try_all}, seconds);
  if (searched != tried) throw std::runtime_error("the search and trying every set disagree");
  PrintFigure(
      absl::StrCat("placement_vs_every_set", percent == 50 ? "" : absl::StrCat("_at_", percent)),
      kSearches * times[1] / times[0]);
}

// The worst of four plants: two networks, and two dynamic plants with 15 states, of which one has a
// fault on each candidate.
void MeasureSearch(int candidates, double limit) {
  double slowest = 0;
  double widest = 0;
  double greedy_excess = 0;
  for (int seed = 0; seed < 4; ++seed) {
    Random random(1000 + seed);
    PlantSpec spec =
        seed < 2 ? RandomNetwork(random, candidates) : RandomMarket(random, 15, candidates);
    for (CandidateSensor& sensor : spec.candidates) {
      if (seed == 1) sensor.cost = sensor.variance = 1;
      sensor.fault = seed == 3;
    }
    const Plant plant = Unwrap(ResolvePlant(spec));
    PlacementOptions options{
        .window = {seed < 2 ? 1 : 4}, .requirement = {0.5}, .time_limit = limit};
    TimedJob job;
    const SensorSet exact = Unwrap(PlaceSensors(plant, options, job)).choice;
    slowest = std::max(slowest, job.Seconds());
    widest = std::max(widest, 1 - exact.lower_bound / exact.cost);
    options.greedy = true;
    TimedJob again;
    greedy_excess = std::max(
        greedy_excess, Unwrap(PlaceSensors(plant, options, again)).choice.cost / exact.cost - 1);
  }
  PrintFigure(absl::StrCat("placement_seconds_", candidates), slowest);
  PrintFigure(absl::StrCat("placement_gap_", candidates), widest);
  PrintFigure(absl::StrCat("placement_greedy_excess_", candidates), greedy_excess);
}

}  // namespace

void MeasurePlacement(const Effort& effort) {
  for (const int percent : {50, 30, 70}) CompareWithEverySet(percent, effort.seconds / 3);
  for (const int candidates : {30, 60, 200}) MeasureSearch(candidates, effort.quick ? 1 : 10);
}

}  // namespace faultline
