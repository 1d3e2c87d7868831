#include "core/detect/misfire_rate.h"

#include <algorithm>
#include <cmath>

namespace faultline {

void MisfireRate::Add(bool misfire, int64_t frame, double time) {
  if (count_ > 0 && At(0).combustion <= combustions_ - window()) {
    oldest_ = (oldest_ + 1) % window();
    --count_;
  }
  if (misfire) ring_[(oldest_ + count_++) % window()] = {combustions_, frame, time};
  ++combustions_;
}

const MisfireRate::Misfire& MisfireRate::Onset(double before) const {
  int onset = 0;
  double best = -kInfinity;
  for (int i = 0; i < count_; ++i) {
    const double misfires = count_ - i;
    const auto span = static_cast<double>(combustions_ - At(i).combustion);
    const double rate = misfires / span;
    const double evidence =
        misfires * std::log(rate / before) +
        (rate < 1 ? (span - misfires) * std::log((1 - rate) / (1 - before)) : 0);
    if (evidence <= best) continue;
    best = evidence;
    onset = i;
  }
  return At(onset);
}

std::pair<double, double> MisfireRate::ShareSince(int64_t combustion) const {
  int first = 0;
  while (first + 1 < count_ && At(first).combustion < combustion) ++first;
  // Both ends are misfires by choice, so one of them is left out.
  const auto span = static_cast<double>(At(count_ - 1).combustion - At(first).combustion);
  if (span == 0) return {share(), share()};
  const double rate = (count_ - 1 - first) / span;
  return {rate, std::sqrt((rate * (1 - rate) + 1 / span) / span)};
}

void MisfireRate::Transfer(Archive& archive) {
  std::rotate(ring_.begin(), ring_.begin() + std::exchange(oldest_, 0), ring_.end());
  archive.Transfer(combustions_);
  archive.Transfer(count_, 0, window());
  int64_t earliest = std::max<int64_t>(0, combustions_ - window());
  for (int i = 0; i < count_; ++i) {
    archive.Transfer(ring_[i].combustion);
    archive.Transfer(ring_[i].frame);
    archive.Transfer(ring_[i].time);
    archive.Require(ring_[i].combustion >= earliest && ring_[i].combustion < combustions_);
    earliest = ring_[i].combustion + 1;
  }
}

}  // namespace faultline
