// Scores an engine's runs combustion by combustion, by the rules in docs/commands.md.
#pragma once

#include <optional>
#include <vector>

#include "core/diagnose/monitor.h"
#include "core/evaluate/scores.h"
#include "core/model/process.h"

namespace faultline {

class CombustionScorer {
 public:
  // The plant is an engine that can be monitored, and must outlive this.
  CombustionScorer(const Plant& plant, const std::vector<ScheduledFault>& schedule);

  // Takes each frame of a run in order, from 0.
  void Take(const SimulatedFrame& truth, const StepReport& report);
  void EndRun();

  int64_t frames() const { return scores_.frames; }
  Scores scores() const;

 private:
  struct CylinderWatch {
    std::optional<int64_t> first_misfire;  // Of those that no alarm has answered yet.
    std::optional<int64_t> last_misfire;
    bool alarmed = false;
  };

  void ScoreCombustions(uint32_t misfires, absl::Span<const Judgement> judgements);
  void ScoreAlarms(const SimulatedFrame& truth, absl::Span<const AlarmChange> changes);
  void CountMisfire(int cylinder, int blamed);

  const Plant& plant_;
  std::vector<bool> injected_;  // Per cylinder.
  std::vector<CylinderWatch> watches_;
  Scores scores_;
  EngineScores engine_;
};

}  // namespace faultline
