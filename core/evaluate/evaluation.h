// Seeded Monte Carlo: simulates a scenario many times, diagnoses each run, and scores the result.
// It goes a frame at a time, so its caller decides when to pause or stop.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/diagnose/diagnoser.h"
#include "core/evaluate/alarm_scorer.h"
#include "core/evaluate/combustion_scorer.h"
#include "core/evaluate/mode_scorer.h"
#include "core/model/simulator.h"

namespace faultline {

class Evaluation {
 public:
  static constexpr int kMaxRuns = 1'000'000;

  struct Options {
    int runs = 100;
    uint64_t seed = 1;  // Run i, from 0, is simulated with seed + i.
  };

  // Fails with InvalidArgument, naming "runs", or "scenario." and its field.
  static absl::StatusOr<std::unique_ptr<Evaluation>> Create(
      std::shared_ptr<const DiagnoserDesign> design, const Scenario& scenario, Options options);
  Evaluation(const Evaluation&) = delete;
  Evaluation& operator=(const Evaluation&) = delete;

  bool done() const { return runs_done_ == options_.runs; }
  // Takes one frame. Requires !done(). Fails if the plant cannot be simulated that far.
  absl::Status Step();

  const DiagnoserDesign& design() const { return *design_; }
  int runs_done() const { return runs_done_; }
  // The share of all frames that have been taken.
  double progress() const;
  // Requires done().
  Scores scores() const;

 private:
  Evaluation(std::shared_ptr<const DiagnoserDesign> design, Simulator simulator, int64_t frames,
             Options options);

  const std::shared_ptr<const DiagnoserDesign> design_;
  const int64_t frames_;  // Of one run.
  const Options options_;
  Simulator simulator_;
  std::unique_ptr<Diagnoser> diagnoser_;
  AlarmScorer alarms_;
  ModeScorer modes_;
  std::optional<CombustionScorer> combustions_;  // For an engine, in place of those two.
  int runs_done_ = 0;
  int64_t rejected_frames_ = 0;
};

}  // namespace faultline
