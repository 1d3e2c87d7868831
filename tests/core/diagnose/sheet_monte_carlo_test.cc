// Monte Carlo on sheets: the false-alarm budget, and how soon and how well a faint streak is found.
#include "core/evaluate/evaluation.h"
#include "tests/support/random_sheet.h"
#include "tests/support/status_matchers.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

double HealthyShareInAlarm(const SheetSpec& sheet, double budget, int runs, double dropout) {
  const auto evaluation = Unwrap(Evaluation::Create(
      Design(SheetPlant(sheet, budget)), {.frames = 5000, .dropout = dropout}, {.runs = runs}));
  while (!evaluation->done()) Unwrap(evaluation->Step());
  const Scores scores = evaluation->scores();
  return static_cast<double>(scores.false_alarm_frames) / static_cast<double>(scores.frames);
}

TEST(SheetMonteCarlo, KeepsTheFalseAlarmBudgetWithinAFactorOfTwo) {
  constexpr double kBudget = 0.02;
  Random random(3);
  const std::vector<SheetSpec> sheets = {
      ScalarSheet(32, 0.6, 0.25, 0.06), ScalarSheet(8, 0.3, 0.65, 0.5),
      RandomSheet(random, 10, 0.8), RandomSheet(random, 10, 0.95)};
  for (size_t i = 0; i < sheets.size(); ++i) {
    const double share = HealthyShareInAlarm(sheets[i], kBudget, 12, i == 1 ? 0.1 : 0);
    EXPECT_LT(share, 2 * kBudget) << i;
    EXPECT_GT(share, kBudget / 2) << i;
    RecordProperty(absl::StrCat("ratio_", i), std::to_string(share / kBudget));
  }
}

// Of 100 runs, those whose first alarm comes within 150 scans, with both ends within 2 positions.
int StreaksFound(const SheetSpec& sheet, const std::string& fault, double size, double dropout) {
  constexpr int kOnset = 60;
  const PlantSpec spec = SheetPlant(sheet);
  const auto design = Design(spec);
  int found = 0;
  for (int run = 0; run < 100; ++run) {
    const int position = run * 37 % sheet.width;
    Injection streak{.fault = fault, .size = run % 2 == 0 ? size : -size, .from = kOnset};
    streak.position = position + 1;
    Trial trial(design);
    for (const Frame& scan :
         Simulate(spec, {.frames = kOnset + 150, .faults = {streak}, .dropout = dropout}, run)) {
      if (trial.events().empty()) trial.Step(scan);
    }
    if (trial.events().empty() || trial.events()[0].frame < kOnset) continue;
    const Candidate& said = trial.events()[0].best();
    found += std::abs(said.first - position) <= 2 && std::abs(said.last - position) <= 2 ? 1 : 0;
  }
  return found;
}

// The sensor's deviation is 1. A streak of the state is sized so that it settles at that.
TEST(SheetMonteCarlo, FindsAndPlacesAStreakOfOneNoiseDeviation) {
  const SheetSpec sheet = ScalarSheet(60, 0.6, 0.25, 0.06);
  const std::pair<const char*, int> counts[] = {
      {"sensor", StreaksFound(sheet, "y", 1, 0)},
      {"state", StreaksFound(sheet, "x1_streak", 1 - 0.6, 0)},
      {"gappy", StreaksFound(sheet, "y", 1, 0.1)},
      {"wide", StreaksFound(ScalarSheet(200, 0.5, 0.3, 0.1), "y", 1, 0)},
      {"coupled", StreaksFound(ScalarSheet(40, 0.2, 0.7, 0.1), "y", 1, 0)}};
  for (const auto& [name, found] : counts) {
    EXPECT_GE(found, 95) << name;
    RecordProperty(name, found);
  }
}

}  // namespace
}  // namespace faultline
