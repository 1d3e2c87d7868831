#include "proto/display/scan_map.h"

#include <cmath>

namespace faultline {

ScanMap::ScanMap(const v1::Layout::Scan& scan)
    : scan_(scan),
      strips_(scan.strip_width() > 0 ? (scan.width() - 1) / scan.strip_width() + 1 : 0) {}

void ScanMap::Fill(absl::Span<const double> residuals, double* means) const {
  const size_t width = scan_.width(), step = scan_.strip_width();
  for (int output = 0; output < scan_.outputs_size(); ++output) {
    const absl::Span<const double> scan = residuals.subspan(output * width, width);
    for (size_t strip = 0; strip < strips_; ++strip) {
      double sum = 0, count = 0;
      for (const double residual : scan.subspan(strip * step, step)) {
        if (!std::isfinite(residual)) continue;
        sum += residual;
        ++count;
      }
      *means++ = count > 0 ? sum / count / scan_.residual_sds(output) : std::nan("");
    }
  }
}

void ScanMap::Merge(const double* means, double share, double* into) const {
  for (size_t i = 0; i < size(); ++i) {
    if (std::isnan(means[i])) continue;
    into[i] = std::isnan(into[i]) ? means[i] : into[i] + share * (means[i] - into[i]);
  }
}

void ScanMap::Append(const double* means, v1::Trace& trace) const {
  for (int output = 0; output < scan_.outputs_size(); ++output) {
    v1::Trace::Map& map =
        output < trace.maps_size() ? *trace.mutable_maps(output) : *trace.add_maps();
    // No eye tells finer shades apart, and JSON is the shorter for it.
    for (size_t strip = 0; strip < strips_; ++strip)
      map.add_means(static_cast<float>(std::round(*means++ * 100) / 100));
  }
}

}  // namespace faultline
