#include "core/detect/detector.h"

#include <algorithm>

namespace faultline {

void Rank(std::vector<Candidate>& candidates) {
  double sum = 0;
  for (const Candidate& candidate : candidates) sum += candidate.probability;
  std::sort(candidates.begin(), candidates.end(), [](const Candidate& a, const Candidate& b) {
    return a.probability != b.probability ? a.probability > b.probability : a.fault < b.fault;
  });
  for (Candidate& candidate : candidates) candidate.probability /= sum;
}

void Transfer(Archive& archive, std::vector<Candidate>& candidates, int faults) {
  int count = static_cast<int>(candidates.size());
  archive.Transfer(count, 0, faults);
  candidates.resize(count);
  for (Candidate& candidate : candidates) {
    archive.Transfer(candidate.fault, 0, faults - 1);
    archive.Transfer(candidate.onset);
    for (double* value : {&candidate.size, &candidate.size_sd, &candidate.probability})
      archive.Transfer(*value);
  }
}

}  // namespace faultline
