#include "client/files/sample_grid.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace faultline {
namespace {

// The share of a row's offset from the grid by which the grid moves.
constexpr double kFollow = 0.2;
constexpr double kPeriodTolerance = 0.05;

}  // namespace

SampleGrid::Place SampleGrid::Add(double time) {
  const double step = time - std::exchange(last_time_, time);
  if (frame_ < 0) {
    grid_time_ = time;
    return {frame_ = 0, false};
  }
  if (!has_seen_enough()) steps_.push_back(step);
  // A gap must show both against the grid and against the row before.
  const double frames =
      step < 1.25 * period_ ? 1 : std::clamp(std::round((time - grid_time_) / period_), 1.0, 1e12);
  grid_time_ += frames * period_;
  const double offset = time - grid_time_;
  grid_time_ += std::abs(offset) > 0.75 * period_ ? offset : kFollow * offset;
  frame_ += static_cast<int64_t>(frames);
  return {frame_, step <= 0};
}

bool SampleGrid::IsJump(double time) const {
  return frame_ >= 0 && std::abs(time - next_time()) > 2 * period_;
}

bool SampleGrid::IsStray(double time, double following) const {
  return following > last_time_ && (time < last_time_ || following < time) &&
         std::abs(following - last_time_) < std::abs(following - time) + 2 * period_;
}

std::optional<double> SampleGrid::OtherPeriod() const {
  if (steps_.size() < 3) return std::nullopt;
  std::vector<double> sorted = steps_;
  std::sort(sorted.begin(), sorted.end());
  const double median = sorted[(sorted.size() - 1) / 2];
  if (median <= 0) return median;
  // In a mean of neighbouring steps, jitter cancels. Gaps and repeated rows are left out.
  double sum = 0;
  double count = 0;
  for (const double step : sorted) {
    if (step <= 0 || step > 1.75 * median) continue;
    sum += step;
    ++count;
  }
  const double slack = kPeriodTolerance +
                       (sorted.back() - sorted.front() > 0.1 * median ? 0.5 / std::sqrt(count) : 0);
  if (std::abs(sum / count / period_ - 1) <= slack) return std::nullopt;
  return sum / count;
}

}  // namespace faultline
