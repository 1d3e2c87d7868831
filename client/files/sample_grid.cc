#include "client/files/sample_grid.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace faultline {
namespace {

// The share of a row's offset from the grid by which the grid moves.
constexpr double kFollow = 0.2;

}  // namespace

SampleGrid::Place SampleGrid::Add(double time) {
  const double step = time - std::exchange(last_time_, time);
  const double shared = std::exchange(rows_at_last_time_, step == 0 ? rows_at_last_time_ + 1 : 1);
  if (frame_ < 0) {
    grid_time_ = time;
    return {frame_ = 0, false};
  }
  if (resolution_ > 0) {
    const double frames = step < 1.5 * resolution_ ? 1 : std::round(step / period_) - shared + 1;
    grid_time_ = time;
    return {frame_ += static_cast<int64_t>(std::clamp(frames, 1.0, 1e12)), step < 0};
  }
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
  return frame_ >= 0 && std::abs(time - next_time()) > 0.75 * period_ + resolution_;
}

bool SampleGrid::IsSwapped(double time, double following) const {
  return following > last_time_ && following < time &&
         std::abs(time - following - period_) < period_ / 2;
}

bool SampleGrid::IsStray(double time, double following) const {
  return std::abs(time - next_time()) > 2 * period_ + resolution_ && following > last_time_ &&
         (time < last_time_ || following < time) &&
         std::abs(following - last_time_) < std::abs(following - time) + 2 * period_;
}

}  // namespace faultline
