#include "core/diagnose/sheet_explanation.h"

#include <cmath>

namespace faultline {
namespace {

// Of the energy that a profile's faults would each have alone.
constexpr double kDominantShare = 0.6;
// An added variance is judged from a few dozen values, and is known to about this share.
constexpr double kNoiseSizeDoubt = 0.5;

Candidate BiasIn(const SheetDesign& design, const SheetBox& box, int64_t start) {
  Candidate candidate{.kind = FaultKind::kBias,
                      .fault = box.fault < std::ssize(design.sheet.faults) ? box.fault : -1,
                      .onset = std::max(box.onset, start),
                      .first = box.first,
                      .last = box.last};
  candidate.channel = design.sheet.ChannelAt(design.faults[box.fault], candidate.middle());
  return candidate;
}

}  // namespace

void ExplainBox(const SheetDesign& design, const std::vector<FittedBox>& rivals, int64_t start,
                std::vector<Candidate>& candidates) {
  double best = -kInfinity;
  for (const FittedBox& rival : rivals) best = std::max(best, rival.merit());
  candidates.clear();
  for (const FittedBox& rival : rivals) {
    const double odds = std::exp((rival.merit() - best) / 2);
    if (odds * kListedOdds < 1) continue;
    Candidate& candidate = candidates.emplace_back(BiasIn(design, rival.box, start));
    candidate.size = rival.fit.size();
    candidate.size_sd = rival.fit.information > 0 ? 1 / std::sqrt(rival.fit.information) : 0;
    candidate.probability = odds;
  }
  Rank(candidates);
}

Candidate ExplainProfile(const SheetDesign& design, const SheetIncident& incident) {
  SheetBox box{.first = incident.first, .last = incident.last, .onset = incident.onset};
  double most = 0, all = 0;
  for (int fault = 0; fault < incident.sizes.cols(); ++fault) {
    double energy = 0;
    for (int i = incident.first; i <= incident.last; ++i) {
      energy += std::pow(incident.sizes(i, fault), 2) *
                design.grid.Information(fault, design.grid.window() - 1, i);
    }
    all += energy;
    if (energy > most) box.fault = fault;
    most = std::max(most, energy);
  }
  const auto sizes = incident.sizes.col(box.fault);
  const double peak = sizes.cwiseAbs().maxCoeff();
  while (box.first < box.last && 2 * std::abs(sizes[box.first]) < peak) ++box.first;
  while (box.first < box.last && 2 * std::abs(sizes[box.last]) < peak) --box.last;
  Candidate candidate = BiasIn(design, box, 0);
  const auto inside = sizes.segment(box.first, box.width());
  if (most < kDominantShare * all || std::abs(inside.sum()) < kDominantShare * inside.lpNorm<1>()) {
    return {.channel = design.faults[box.fault].sensor ? candidate.channel : -1,
            .onset = candidate.onset,
            .first = box.first,
            .last = box.last};
  }
  candidate.size = inside.mean();
  candidate.size_sd = std::abs(candidate.size) / std::sqrt(std::max(incident.support, 1.0));
  return candidate;
}

Candidate ExplainNoise(const SheetModel& sheet, const SheetNoise::Stretch& stretch, int64_t onset,
                       double variance) {
  Candidate candidate{.kind = FaultKind::kNoise,
                      .onset = std::max<int64_t>(onset, 0),
                      .first = stretch.first,
                      .last = stretch.last};
  candidate.channel = sheet.SensorChannel(stretch.output, candidate.middle());
  candidate.size = variance;
  candidate.size_sd = kNoiseSizeDoubt * variance;
  return candidate;
}

}  // namespace faultline
