// The estimating half of the two-dimensional Kalman filter. Each point is predicted from the one
// before it in time and the one before it across, and corrected by its own reading. A sweep back
// across the scan then lets each point gain from the readings after it.
#pragma once

#include "core/detect/sheet_gains.h"

namespace faultline {

// What is known of a scan. Each matrix has a column per position.
struct SheetDrive {
  SheetDrive(const SheetModel& sheet, Index width);

  void Clear();
  // Takes a fault to be there, so that the filter allows for it.
  void AddFault(const SheetFault& fault, Index position, double size);

  Matrix along;     // States: what is added to that position in the next scan.
  Matrix across;    // States: what is added to it in this one. It has a column to spare.
  Matrix readings;  // Outputs. They may be NaN where the gains take them as missing.
};

class SheetFilter {
 public:
  // `sheet` must outlive this. The state starts at zero. Only construction allocates.
  SheetFilter(const SheetModel& sheet, Index width, Index band);

  // The gains may be those of a strip.
  void Step(const SheetGains& gains, const SheetDrive& drive);

  // Outputs x positions: each reading less its prediction from the earlier scans and positions.
  const Matrix& innovations() const { return innovations_; }
  // The same, uncorrelated and of variance 1 throughout a healthy sheet; 0 where missing.
  const Matrix& whitened() const { return whitened_; }
  // States x positions, given the whole scan.
  const Matrix& estimate() const { return estimate_; }
  // What the next scan starts from. It is all of the filter's memory.
  Matrix& carried() { return carried_; }

  // Makes this the filter that would have had both drives.
  void Add(const SheetFilter& other);

 private:
  // A size of 1 is known at compile time, and 0 stands for any.
  template <Index Size>
  void Sweep(const SheetGains& gains, const SheetDrive& drive);
  template <Index Size>
  void SweepBack(const SheetGains& gains);

  const SheetModel& sheet_;
  const Index width_, band_;
  Matrix carried_, estimate_, innovations_, whitened_;
  // The errors of `carried_`, or their adjoints, last position first: the chain's window slides
  // along it.
  Vector chain_;
};

}  // namespace faultline
