#include "core/evaluate/combustion_scorer.h"

#include <algorithm>

#include "core/model/engine.h"

namespace faultline {

CombustionScorer::CombustionScorer(const Plant& plant, const std::vector<ScheduledFault>& schedule)
    : plant_(plant), injected_(plant.faults.size()), watches_(plant.faults.size()) {
  for (const Fault& cylinder : plant.faults)
    scores_.faults.push_back({cylinder.name, cylinder.kind});
  for (const ScheduledFault& entry : schedule) {
    if (entry.index >= 0) injected_[entry.index] = true;
  }
  for (const MisfireRegionSpec& region : plant.engine->misfire.regions)
    engine_.regions.push_back({{region.speed[0], region.speed[1], region.load[0], region.load[1]}});
}

void CombustionScorer::Take(const SimulatedFrame& truth, const StepReport& report) {
  ++scores_.frames;
  scores_.healthy_frames += truth.misfires == 0 ? 1 : 0;
  ScoreCombustions(truth.misfires, report.combustions);
  ScoreAlarms(truth, report.changes);
}

void CombustionScorer::CountMisfire(int cylinder, int blamed) {
  for (SpellScores* spells : {&scores_.spells, &scores_.faults[cylinder].spells}) {
    ++spells->injected;
    spells->detected += blamed >= 0 ? 1 : 0;
    spells->isolated += blamed == cylinder ? 1 : 0;
  }
  ++scores_.confusion[{plant_.faults[cylinder].name,
                       blamed < 0 ? "healthy" : plant_.faults[blamed].name}];
}

void CombustionScorer::ScoreCombustions(uint32_t misfires, absl::Span<const Judgement> judgements) {
  std::vector<int> wrongly_blamed;
  for (int cylinder = 0; cylinder < std::ssize(judgements); ++cylinder) {
    const Judgement& judgement = judgements[cylinder];
    const bool misfired = HasCylinder(misfires, cylinder);
    engine_.counts.Add(misfired, judgement);
    if (judgement.judged()) engine_.regions[judgement.region].counts.Add(misfired, judgement);
    if (judgement.misfire && !misfired) wrongly_blamed.push_back(cylinder);
  }
  Decisions& decisions = scores_.decisions;
  decisions.fa += std::ssize(wrongly_blamed);
  for (int cylinder = 0; cylinder < std::ssize(judgements); ++cylinder) {
    const Judgement& judgement = judgements[cylinder];
    const bool misfired = HasCylinder(misfires, cylinder);
    int blamed = judgement.misfire ? cylinder : -1;
    if (!judgement.judged()) {
      ++decisions.undecided;
    } else if (judgement.misfire == misfired) {
      ++decisions.cdid;
    } else if (misfired && wrongly_blamed.empty()) {
      ++decisions.mfd;
    } else if (misfired) {
      ++decisions.ifid;
      blamed = wrongly_blamed.back();
      wrongly_blamed.pop_back();
    }
    if (misfired) CountMisfire(cylinder, blamed);
  }
  for (const int cylinder : wrongly_blamed)
    ++scores_.confusion[{"healthy", plant_.faults[cylinder].name}];
}

void CombustionScorer::ScoreAlarms(const SimulatedFrame& truth,
                                   absl::Span<const AlarmChange> changes) {
  for (int cylinder = 0; cylinder < std::ssize(watches_); ++cylinder) {
    CylinderWatch& watch = watches_[cylinder];
    const int64_t memory = plant_.engine->misfire.window + int64_t{plant_.delays.on};
    if (watch.last_misfire && truth.frame - *watch.last_misfire > memory)
      watch.first_misfire = watch.last_misfire = std::nullopt;
    if (!HasCylinder(truth.misfires, cylinder)) continue;
    watch.last_misfire = truth.frame;
    if (!watch.alarmed && !watch.first_misfire) watch.first_misfire = truth.frame;
  }
  for (const AlarmChange& change : changes) {
    const int cylinder = change.alarm->candidates[0].fault;
    if (cylinder < 0 || change.kind == AlarmChange::kUpdated) continue;
    CylinderWatch& watch = watches_[cylinder];
    watch.alarmed = change.kind == AlarmChange::kRaised;
    if (!watch.alarmed) continue;
    scores_.false_alarms += watch.last_misfire ? 0 : 1;
    if (const std::optional<int64_t> first = std::exchange(watch.first_misfire, std::nullopt)) {
      for (SpellScores* spells : {&scores_.spells, &scores_.faults[cylinder].spells})
        spells->delays.Add(truth.frame - *first);
    }
  }
}

void CombustionScorer::EndRun() { std::fill(watches_.begin(), watches_.end(), CylinderWatch()); }

Scores CombustionScorer::scores() const {
  Scores scores = scores_;
  scores.faults.clear();
  for (size_t cylinder = 0; cylinder < injected_.size(); ++cylinder) {
    if (injected_[cylinder]) scores.faults.push_back(scores_.faults[cylinder]);
  }
  scores.engine = engine_;
  std::erase_if(scores.engine->regions, [](const RegionScores& region) {
    return region.counts.healthy + region.counts.misfires == 0;
  });
  return scores;
}

}  // namespace faultline
