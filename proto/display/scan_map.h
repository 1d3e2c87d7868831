// A sheet's residuals as they are kept for its heat map: the mean of each strip of the width, in
// healthy standard deviations. Over many scans a mean shows a faint streak, which extremes would
// not.
#pragma once

#include "absl/types/span.h"
#include "faultline/v1/monitor.pb.h"

namespace faultline {

class ScanMap {
 public:
  // For any other plant the message is empty, and so is the map.
  explicit ScanMap(const v1::Layout::Scan& scan);

  // The numbers of one scan: the strips of each output in turn.
  size_t size() const { return strips_ * scan_.outputs_size(); }

  void Fill(absl::Span<const double> residuals, double* means) const;
  // `share` is that of `means` in the scans of both.
  void Merge(const double* means, double share, double* into) const;
  void Append(const double* means, v1::Trace& trace) const;

 private:
  v1::Layout::Scan scan_;
  size_t strips_;
};

}  // namespace faultline
