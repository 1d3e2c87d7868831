// How an engine's combustions were judged against the truth.
#pragma once

#include <cstdint>
#include <vector>

#include "core/detect/judgement.h"
#include "core/detect/operating_range.h"

namespace faultline {

struct CombustionCounts {
  int64_t healthy = 0, false_detections = 0;  // Of those that were judged.
  int64_t misfires = 0, found = 0;            // A misfire that was not judged is not found.
  int64_t unjudged = 0;

  void Add(bool misfired, const Judgement& judgement) {
    unjudged += judgement.judged() ? 0 : 1;
    if (misfired || judgement.judged()) ++(misfired ? misfires : healthy);
    if (judgement.misfire) ++(misfired ? found : false_detections);
  }
};

struct RegionScores {
  OperatingRange range;
  CombustionCounts counts{};
  // Only from learning: that of the weakest cylinder, with its weights and with a plain mean.
  double divergence = 0, plain_divergence = 0;
};

struct EngineScores {
  CombustionCounts counts;
  std::vector<RegionScores> regions;
};

}  // namespace faultline
