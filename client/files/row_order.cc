#include "client/files/row_order.h"

#include <algorithm>

#include "client/files/period.h"

namespace faultline {
namespace {

std::vector<double> SoundSteps(const std::vector<RowStamp>& stamps) {
  std::vector<double> steps;
  for (size_t i = 1; i < stamps.size(); ++i) {
    const double before = stamps[i - 1].time, time = stamps[i].time;
    const double after = i + 1 < stamps.size() ? stamps[i + 1].time : before;
    if (before < after && (time < before || time > after)) {
      ++i;
    } else {
      steps.push_back(time - before);
    }
  }
  return steps;
}

// Whether sorting leaves no two rows in one place, as it would if a clock had been set back.
bool FitTogether(const std::vector<double>& sorted_steps, bool dated, bool shuffled) {
  const Period period = InferPeriod(sorted_steps).value_or(Period());
  const auto clashes = std::count_if(sorted_steps.begin(), sorted_steps.end(),
                                     [&](double step) { return step <= period.seconds / 4; });
  if (dated && shuffled) return true;
  return clashes == 0 && (dated || (shuffled && period.regular));
}

}  // namespace

OrderedSteps JudgeOrder(std::vector<RowStamp> stamps, bool dated) {
  // Where rows share their times, the same values twice are chance.
  size_t shared = 0, repeated = 0;
  for (size_t i = 1; i < stamps.size(); ++i) {
    shared += stamps[i].time == stamps[i - 1].time ? 1 : 0;
    repeated += stamps[i] == stamps[i - 1] ? 1 : 0;
  }
  if (repeated == shared) stamps.erase(std::unique(stamps.begin(), stamps.end()), stamps.end());

  size_t back = 0, forth = 0;
  for (size_t i = 1; i < stamps.size(); ++i) {
    back += stamps[i].time < stamps[i - 1].time ? 1 : 0;
    forth += stamps[i].time > stamps[i - 1].time ? 1 : 0;
  }
  if (back > 4 * forth) {
    std::reverse(stamps.begin(), stamps.end());
    return {RowOrder::kNewestFirst, SoundSteps(stamps)};
  }
  std::vector<double> steps = SoundSteps(stamps);
  const bool shuffled = back >= 3 && 4 * back > forth;
  // A wrong time at either end is not a part of its own.
  const bool in_parts = steps.size() > 4 && std::any_of(steps.begin() + 2, steps.end() - 2,
                                                        [](double step) { return step < 0; });
  if (shuffled || in_parts) {
    std::sort(stamps.begin(), stamps.end());
    stamps.erase(std::unique(stamps.begin(), stamps.end()), stamps.end());
    std::vector<double> sorted = SoundSteps(stamps);
    if (FitTogether(sorted, dated, shuffled)) return {RowOrder::kMixed, std::move(sorted)};
  }
  return {RowOrder::kOldestFirst, std::move(steps)};
}

}  // namespace faultline
