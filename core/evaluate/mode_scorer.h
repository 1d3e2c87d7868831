// Scores the IMM's mode probabilities, frame by frame, as Kim and Kim (2002) do in section 4.1.
#pragma once

#include <string>
#include <vector>

#include "core/evaluate/scores.h"
#include "core/model/fault_schedule.h"

namespace faultline {

class ModeScorer {
 public:
  // `modes` are the IMM's names, or none. `schedule` must outlive this.
  ModeScorer(const Plant& plant, const std::vector<std::string>& modes,
             const std::vector<ScheduledFault>& schedule);

  // Whether the IMM runs, every fault is one of its modes, and no two have come at once.
  bool applies() const { return applies_; }
  // Requires applies().
  void Take(int64_t frame, const Vector& probabilities);

  double threshold() const { return threshold_; }
  const Decisions& decisions() const { return decisions_; }

 private:
  const std::vector<ScheduledFault>& schedule_;
  std::vector<Index> modes_;  // Of each scheduled fault.
  bool applies_;
  double threshold_;
  Decisions decisions_;
};

}  // namespace faultline
