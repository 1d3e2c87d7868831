#include "core/learn/labelled_cycles.h"

namespace faultline {

void LabelledCycles::Add(int64_t frame, double load, absl::Span<const double> periods,
                         CylinderSet misfires) {
  constexpr size_t kMostCycles = size_t{1} << 16U;
  if (next_frame_ == 0) ++logs_;
  if (next_frame_ == 0 || frame != next_frame_) meter_.Forget();
  next_frame_ = frame + 1;
  meter_.Take(load, periods);
  const LabelledCycle cycle{meter_.cycle(), misfires, (misfires | last_misfires_) == 0, frames_++};
  last_misfires_ = misfires;
  if (kept_.size() < kMostCycles) return kept_.push_back(cycle);
  const auto place = static_cast<size_t>(random_.Uniform() * static_cast<double>(frames_));
  if (place < kMostCycles) kept_[place] = cycle;
}

}  // namespace faultline
