// Fits a fault whose size differs from position to position, as that of a rounded streak does:
// least squares on the window, with one unknown for each position.
#pragma once

#include "core/detect/sheet_window.h"

namespace faultline {

struct SheetProfile {
  // The cost of a fit grows with the square of its positions.
  static constexpr int kWidest = 32;

  // The support, less what its many sizes would gain by chance.
  double merit() const { return support - 2 * box.width(); }
  // The positions around the peak that have half of it or more, with their mean size. Its support
  // is the profile's merit.
  FittedBox Summary() const;

  SheetBox box;
  Eigen::Matrix<double, kWidest, 1> sizes = decltype(sizes)::Zero();  // From `box.first` on.
  double support = 0;
};

// Within a box of at most kWidest positions. Ends that the window does not support are left out.
// `response` and `room`, which has two columns as long as a scan, are to work in.
SheetProfile FitProfile(const SheetSignatures& signatures, SheetWindow& window, const SheetBox& box,
                        SheetResponse& response, Matrix& room);

}  // namespace faultline
