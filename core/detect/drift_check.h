// Finds an offset that is too small or too slow for the GLR's window.
//
// A lasting fault leaves a constant in the whitened remainder e, along a direction d of its own.
// For each listed additive fault, each other sensor and each sign, Page's sum
//
//   s[k] = max(0, s[k-1] + h (d' e[k] - h / 2))
//
// looks for an offset of h deviations. It has no window. One below h / 2 is never found.
#pragma once

#include <array>
#include <vector>

#include "core/detect/filter_design.h"
#include "core/detect/finding.h"

namespace faultline {

struct DriftDirections {
  std::vector<Candidate> faults;  // `size` is that which leaves one deviation.
  Matrix directions;              // A unit row per fault.
};

// Leaves out the faults that the filter grows used to.
DriftDirections FindDriftDirections(const Plant& plant, const FilterDesign& filter);

class DriftCheck {
 public:
  // For `share` of healthy frames to be in a finding of so many tests.
  static double ThresholdFor(Index tests, double share);

  // `plant` and `directions` must outlive the test. Only construction allocates.
  DriftCheck(const Plant& plant, const DriftDirections& directions, double offset,
             double threshold);

  // `next_id` is used up if a finding begins.
  void Take(int64_t frame, const Vector& whitened, int64_t& next_id);
  double statistic() const { return sums_.size() == 0 ? 0 : 2 * sums_.maxCoeff(); }
  const Finding* finding() const { return open_ ? &finding_ : nullptr; }
  // Drops the finding and the evidence.
  void Reset();

  void Transfer(Archive& archive);

 private:
  static constexpr int kMeans = 3;

  void Describe(int64_t frame);

  const Plant& plant_;
  const DriftDirections& directions_;
  const double offset_, threshold_;
  // A row per fault, and a column per sign: the sum, and the frame at which it last left 0.
  Matrix sums_, starts_;
  // Fading means of the remainder, from the quickest, with the sums of their weights and of the
  // squares of those.
  Matrix means_, weights_;
  bool open_ = false;
  Finding finding_;
  int64_t onset_ = 0;
  int leader_ = 0;
  double level_ = 0;     // The offset along the leader.
  double recovery_ = 0;  // Page's sum against that.

  Vector projections_;
};

}  // namespace faultline
