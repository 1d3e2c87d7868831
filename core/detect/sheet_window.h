// The whitened innovations of the last scans, and how well a fault fits them.
//
// They are uncorrelated in both directions, so the window's true covariance is the identity on the
// points that are there. For a signature g and the window e, the likeliest size is g'e / g'g, and
// twice the log-likelihood ratio is (g'e)^2 / g'g: chi-square with one degree of freedom in health,
// whichever points are missing.
#pragma once

#include <vector>

#include "core/detect/sheet_signatures.h"

namespace faultline {

// A fault is fitted only if the points that are there hold this share of what one scan could show
// of one of its positions. With less, the fit would rest on what signatures get wrong around a
// hole.
inline constexpr double kLeastShown = 0.3;

struct SheetFit {
  double score = 0, information = 0;  // g'e and g'g.

  double size() const { return information > 0 ? score / information : 0; }
  double support() const { return score * size(); }
};

struct FittedBox {
  SheetBox box;
  SheetFit fit;

  // The support, less a little for width: there are more ways for a wide box to fit by chance.
  double merit() const;
};

class SheetWindow {
 public:
  // `signatures` must outlive this. Only construction allocates.
  SheetWindow(const SheetSignatures& signatures, Index outputs, Index width, Index scans);

  int64_t newest() const { return newest_; }
  int64_t oldest() const { return newest_ - values_.cols() + 1; }
  bool IsComplete(int64_t scan) const { return complete_[Column(scan)]; }
  // 1 where a scan has a value and 0 where it has none.
  auto Present(int64_t scan) const { return present_.col(Column(scan)); }
  auto Values(int64_t scan) { return values_.col(Column(scan)); }

  // Leaves only empty scans, up to this one.
  void Clear(int64_t newest);
  // Begins the next scan, with zeros.
  void Open(const ScanMask& present);
  // Becomes a copy of `other` in which a fault that was taken out is put back.
  void Restore(const SheetWindow& other, const SheetResponse& response, int64_t onset, double size);

  // On the scans from `from` on, or else on all since the onset.
  SheetFit Fit(const SheetResponse& response, int64_t onset, int64_t from) const;
  SheetFit Fit(const SheetResponse& response, int64_t onset) const {
    return Fit(response, onset, onset);
  }
  SheetFit Fit(const SheetBox& box);
  // Moves a box's ends and onset for as long as that fits better.
  FittedBox Refine(const SheetBox& start);

  void Transfer(Archive& archive);

 private:
  Index Column(int64_t scan) const {
    return (scan % values_.cols() + values_.cols()) % values_.cols();
  }

  // For a box whose response is in `response_`.
  SheetFit FitIfShown(const SheetBox& box) const;

  const SheetSignatures& signatures_;
  const int width_;
  int64_t newest_ = -1;
  Matrix values_, present_;
  std::vector<bool> complete_;
  SheetResponse response_;
};

}  // namespace faultline
