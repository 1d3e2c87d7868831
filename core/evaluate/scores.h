// How well a scenario was diagnosed, as counts. docs/methods.md has the rules.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/detect/combustion_counts.h"
#include "core/model/plant.h"

namespace faultline {

// Nothing if there is no whole.
std::optional<double> ShareOf(int64_t part, int64_t whole);

// In frames. Each figure is unset while there is no delay.
class Delays {
 public:
  void Add(int64_t delay) { ++counts_[delay]; }

  std::optional<double> Median() const;
  std::optional<double> Mean() const;
  std::optional<int64_t> Max() const;

 private:
  int64_t Total() const;
  // The delay with this many before it, in rising order.
  int64_t At(int64_t rank) const;

  std::map<int64_t, int64_t> counts_;
};

// A spell is one unbroken stretch of a fault in one run.
struct SpellScores {
  int64_t injected = 0, detected = 0, isolated = 0;
  int64_t extra_alarms = 0;
  Delays delays{};
};

// One of the scenario's faults.
struct FaultScores {
  std::string name;
  FaultKind kind = FaultKind::kBias;
  int channel = -1;
  SpellScores spells{};
};

// Frames, by how their decision stands to the truth (Kim and Kim, 2002, section 4.1).
struct Decisions {
  int64_t cdid = 0, fa = 0, ifid = 0, mfd = 0, undecided = 0;
};

struct Scores {
  int64_t frames = 0, healthy_frames = 0, rejected_frames = 0;
  int64_t false_alarms = 0;
  // Healthy frames with a false alarm open, and those with only the alarms of past faults open.
  int64_t false_alarm_frames = 0, lingering_frames = 0;
  SpellScores spells;
  std::vector<FaultScores> faults;
  // By what was injected, then what was diagnosed. Nothing is "healthy".
  std::map<std::pair<std::string, std::string>, int64_t> confusion;
  Decisions decisions;
  // Set if the decisions are those of the IMM's modes, and not of the alarms.
  std::optional<double> mode_threshold;
  // Set for an engine, whose spells, confusion and decisions count combustions.
  std::optional<EngineScores> engine;
};

}  // namespace faultline
