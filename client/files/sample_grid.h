// Puts a log's times on the plant's sample grid.
//
// The grid follows the log's clock slowly, so neither jitter nor a clock that runs a little fast
// makes a gap, and a missing row does. Every row gets a frame of its own.
#pragma once

#include <cstdint>

namespace faultline {

class SampleGrid {
 public:
  struct Place {
    int64_t frame;
    // The time was not after the last, so the row has been taken as the next frame.
    bool out_of_order;
  };

  // `resolution` is that of times too coarse to tell the rows apart, or else 0.
  SampleGrid(double period, double resolution) : period_(period), resolution_(resolution) {}

  Place Add(double time);
  // Whether a time is not where the next row belongs.
  bool IsJump(double time) const;
  // Whether the time after it belongs before it, where a row is lacking.
  bool IsSwapped(double time, double following) const;
  // Whether it is a lone wrong time, as the one after it goes on from the rows before.
  bool IsStray(double time, double following) const;
  double next_time() const { return grid_time_ + period_; }

 private:
  double period_, resolution_;
  int64_t frame_ = -1;
  double grid_time_ = 0;
  double last_time_ = 0;
  double rows_at_last_time_ = 0;
};

}  // namespace faultline
