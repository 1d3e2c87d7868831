// An engine's labelled cycles, gathered for learning in bounded memory.
#pragma once

#include <vector>

#include "core/detect/crank_energy.h"
#include "core/math/random.h"

namespace faultline {

struct LabelledCycle {
  CrankCycle cycle;
  CylinderSet misfires = 0;
  bool calm = false;   // Neither it nor the cycle before has a misfire.
  int64_t number = 0;  // Through all logs.
};

// Once it is full it keeps a random choice of them, the same for the same logs.
class LabelledCycles {
 public:
  // The engine must outlive this.
  explicit LabelledCycles(const EngineModel& engine) : meter_(engine) {}

  // The next frame does not follow on from the last.
  void BeginLog() { next_frame_ = 0; }
  // The least number that the next frame may have.
  int64_t next_frame() const { return next_frame_; }
  // A jump is a gap.
  void Add(int64_t frame, double load, absl::Span<const double> periods, CylinderSet misfires);

  int logs() const { return logs_; }
  int64_t frames() const { return frames_; }
  const std::vector<LabelledCycle>& kept() const { return kept_; }

 private:
  EnergyMeter meter_;
  Random random_{1};
  std::vector<LabelledCycle> kept_;
  CylinderSet last_misfires_ = 0;
  int64_t next_frame_ = 0, frames_ = 0;
  int logs_ = 0;
};

}  // namespace faultline
