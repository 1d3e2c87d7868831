#include "core/evaluate/mode_scorer.h"

#include <algorithm>

#include "core/evaluate/truth.h"

namespace faultline {
namespace {

constexpr double kPapersThreshold = 0.9;

}  // namespace

ModeScorer::ModeScorer(const Plant& plant, const std::vector<std::string>& modes,
                       const std::vector<ScheduledFault>& schedule)
    : schedule_(schedule),
      applies_(!modes.empty()),
      threshold_(plant.detectors.imm.value_or(ImmOptions()).threshold.value_or(kPapersThreshold)) {
  for (const ScheduledFault& scheduled : schedule) {
    const int fault = TruthOf(scheduled, plant).fault;
    const bool as_listed =
        fault >= 0 && plant.faults[fault].size == scheduled.fault.size && scheduled.ramp <= 1;
    const auto mode =
        as_listed ? std::find(modes.begin(), modes.end(), plant.faults[fault].name) : modes.end();
    applies_ = applies_ && mode != modes.end();
    modes_.push_back(mode - modes.begin());
  }
}

void ModeScorer::Take(int64_t frame, const Vector& probabilities) {
  Index truth = 0;
  for (size_t i = 0; i < schedule_.size(); ++i) {
    if (!schedule_[i].IsPresent(frame)) continue;
    if (truth != 0) applies_ = false;
    truth = modes_[i];
  }
  Index decided = 0;
  if (!(probabilities.maxCoeff(&decided) > threshold_)) {
    ++decisions_.undecided;
  } else if (decided == truth) {
    ++decisions_.cdid;
  } else if (truth == 0) {
    ++decisions_.fa;
  } else {
    ++(decided == 0 ? decisions_.mfd : decisions_.ifid);
  }
}

}  // namespace faultline
