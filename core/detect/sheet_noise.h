// How noisy a sheet's sensors are, against what its model says.
//
// The step of a whitened innovation from one scan to the next has a variance of 2 in health. A
// lasting fault makes one large step, and noise makes them all large. The level of a whole output
// follows their median, which a few positions cannot move. Each position's roughness is a running
// mean of them, clipped so that a few scans cannot move it.
#pragma once

#include <optional>

#include "core/detect/sheet_remainder.h"

namespace faultline {

class SheetNoise {
 public:
  // Neighbouring positions at which an output is noisy.
  struct Stretch {
    int output = 0, first = 0, last = 0;
  };

  // `design` must outlive this. Only construction allocates.
  explicit SheetNoise(const SheetDesign& design);

  // Takes the scan that the remainder has just taken.
  void Take(SheetRemainder& remainder);

  // The scan since which all of an output has been noisy, if it is.
  std::optional<int64_t> NoisySince(int output) const;
  // What thresholds must be multiplied by. It is 1 unless a level is clearly above that.
  double inflation() const;
  // The noisy positions around the roughest one from `first` to `last`. Those that were `known` to
  // be noisy need less to stay so.
  std::optional<Stretch> Find(int first, int last, bool known) const;
  // Whether the last scan showed its noise.
  bool HasJumped(const Stretch& stretch) const;

  // In the output's unit, squared.
  double AddedVariance(int output) const;
  double AddedVariance(const Stretch& stretch) const;

  void Transfer(Archive& archive);

 private:
  void FollowLevel(int output, SheetSearch& search);
  double HealthyVariance(int output) const;

  const SheetDesign& design_;
  // Per output. The variance of its innovations as a multiple of the healthy one, and at least 1;
  // the highest of that while it has been noisy, or else 0; and the scan at which it rose.
  Vector levels_, peaks_;
  std::vector<int64_t> rose_at_;
  // Outputs x positions. The last whitened innovation of each filter, or NaN; the healthy one's
  // last step; half its square; and the running means of that, clipped and not.
  Matrix healthy_, corrected_, moves_, steps_, roughness_, power_;
};

}  // namespace faultline
