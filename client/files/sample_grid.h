// Puts a log's times on the plant's sample grid.
//
// The grid follows the log's clock slowly, so neither jitter nor a clock that runs a little fast
// makes a gap, and a missing row does. Every row gets a frame of its own.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace faultline {

class SampleGrid {
 public:
  struct Place {
    int64_t frame;
    // The time was not after the last, so the row has been taken as the next frame.
    bool out_of_order;
  };

  explicit SampleGrid(double period) : period_(period) {}

  Place Add(double time);
  // Whether a time is far from where the next row belongs.
  bool IsJump(double time) const;
  // Whether it is a lone wrong time, as the one after it goes on from the rows before.
  bool IsStray(double time, double following) const;
  double next_time() const { return grid_time_ + period_; }

  // Whether enough rows have been seen to judge the log's period for good.
  bool has_seen_enough() const { return steps_.size() >= kJudgedSteps; }
  // The log's own period, if it is plainly not the plant's.
  std::optional<double> OtherPeriod() const;

 private:
  static constexpr size_t kJudgedSteps = 64;

  double period_;
  int64_t frame_ = -1;
  double grid_time_ = 0;
  double last_time_ = 0;
  std::vector<double> steps_;
};

}  // namespace faultline
