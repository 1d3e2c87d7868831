#include "core/detect/finding.h"

#include <algorithm>
#include <cmath>

#include "core/model/equations/equation_model.h"
#include "core/model/sheet.h"

namespace faultline {

Candidate ListedFault(const Plant& plant, int fault, int64_t onset) {
  const Fault& listed = plant.faults[fault];
  return {.kind = listed.kind,
          .fault = fault,
          .channel = plant.ChannelOf(listed),
          .onset = onset,
          .size = listed.size.value_or(std::nan(""))};
}

bool Mentions(const std::vector<Candidate>& candidates, const Candidate& other) {
  return std::any_of(candidates.begin(), candidates.end(), [&](const Candidate& candidate) {
    return (other.fault >= 0 && other.fault == candidate.fault) ||
           (other.channel >= 0 && other.channel == candidate.channel);
  });
}

int MostCandidates(const Plant& plant) {
  if (plant.sheet) return static_cast<int>(plant.faults.size() + plant.sheet->outputs.size());
  return static_cast<int>(plant.faults.size() + plant.outputs.size());
}

int MostCompanions(const Plant& plant) {
  if (plant.sheet) return 0;
  const int each = plant.detectors.tests ? plant.detectors.tests->max_faults - 1 : 0;
  return std::max(plant.channels(), each * MostCandidates(plant));
}

void Rank(std::vector<Candidate>& candidates) {
  double sum = 0;
  for (const Candidate& candidate : candidates) sum += candidate.probability;
  std::sort(candidates.begin(), candidates.end(), [](const Candidate& a, const Candidate& b) {
    return std::tuple(-a.probability, a.fault, a.channel) <
           std::tuple(-b.probability, b.fault, b.channel);
  });
  for (Candidate& candidate : candidates) candidate.probability /= sum;
}

void Transfer(Archive& archive, std::vector<Candidate>& candidates, const Plant& plant) {
  int count = static_cast<int>(candidates.size());
  archive.Transfer(count, 0, std::max(MostCandidates(plant), MostCompanions(plant)));
  candidates.resize(count);
  for (Candidate& candidate : candidates) {
    archive.Transfer(candidate.kind, kLastFaultKind);
    if (candidate.kind == FaultKind::kOutOfDomain) {
      archive.Transfer(candidate.operation);
      archive.Require(plant.model.equations && candidate.operation >= 0 &&
                      candidate.operation <
                          std::ssize(plant.model.equations->equations().tape.nodes));
    }
    if (plant.engine) archive.Transfer(candidate.frame_time);
    archive.Transfer(candidate.fault, -1, static_cast<int>(plant.faults.size()) - 1);
    archive.Transfer(candidate.channel, -1, plant.channels() - 1);
    archive.Transfer(candidate.onset);
    if (plant.sheet) {
      archive.Transfer(candidate.first, 0, plant.sheet->width - 1);
      archive.Transfer(candidate.last, 0, plant.sheet->width - 1);
    }
    archive.Transfer(candidate.goes_with, -1, MostCandidates(plant) - 1);
    archive.Transfer(candidate.elsewhere);
    for (double* value : {&candidate.size, &candidate.size_sd, &candidate.probability})
      archive.Transfer(*value);
  }
}

void Transfer(Archive& archive, Finding& finding, bool open, const Plant& plant) {
  archive.Transfer(finding.id);
  if (!open) return;
  archive.Transfer(finding.support);
  Transfer(archive, finding.candidates, plant);
  archive.Require(!finding.candidates.empty());
}

}  // namespace faultline
