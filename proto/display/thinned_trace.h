// A run of any length in a bounded number of points, for drawing.
//
// A point holds the extremes of its frames, so merging points loses no spike. When the trace is
// full, a point at a distance d from the nearest focus may grow to (d / reach)^1.5 frames, where
// the reach is as long as there is room for. The foci are the newest frame and the marked ones.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "absl/types/span.h"
#include "faultline/v1/monitor.pb.h"
#include "proto/display/scan_map.h"

namespace faultline {

class ThinnedTrace {
 public:
  struct Options {
    size_t capacity = 1000;   // In points; at least kLeastCapacity.
    size_t marks = 4;         // How many of the latest marks are foci, if there is room.
    double even_share = 0.1;  // Of the capacity, kept for an even view of the whole run; to 0.5.
    int64_t step = 1;         // The frames in the finest point.
  };
  static constexpr size_t kLeastCapacity = 32;

  // The lists have the sizes that the layout gives.
  struct Frame {
    int64_t sequence;
    double time;
    bool alarm;
    // Inputs, outputs, estimates, residuals, statistics, thresholds and the traced signals.
    std::array<absl::Span<const double>, 7> quantities;
    absl::Span<const double> mode_probabilities;  // The first is that of health.
  };

  ThinnedTrace(const v1::Layout& layout, const Options& options);

  // Sequence numbers must rise.
  void Add(const Frame& frame);
  // Keeps the frames around the newest in detail.
  void Mark();
  void SetCapacity(size_t capacity);

  size_t size() const { return points_.size(); }
  size_t point_bytes() const { return sizeof(Point) + stride_ * sizeof(double); }
  bool marked() const { return !marks_.empty(); }
  int64_t last_frame() const { return points_.empty() ? -1 : points_.back().last; }

  // The points that have frames later than `after`, merged further if there are more than `most`.
  v1::Trace Export(int64_t after = -1, size_t most = SIZE_MAX) const;

 private:
  struct Point {
    int64_t first, last, frames;
    double first_time, last_time;
    uint32_t row;  // Thinning moves points, and leaves their rows where they are.
    bool alarm;
  };

  double* RowOf(const Point& point) { return values_.data() + point.row * stride_; }
  const double* RowOf(const Point& point) const { return values_.data() + point.row * stride_; }
  uint32_t FreeRow();
  void Merge(const Point& point, const double* row, Point& into, double* into_row) const;
  void MakeRoom();
  void Coarsen(absl::Span<const int64_t> foci);

  Options options_;
  ScanMap map_;
  std::array<int, 7> counts_;  // Of Frame::quantities.
  size_t envelopes_, modes_, stride_;
  std::vector<Point> points_;
  // A row a point: each quantity's low and negated high, which both merge by the minimum; then the
  // modes' probabilities and the map. An empty range is from infinity down to minus infinity.
  std::vector<double> values_;
  std::vector<uint32_t> free_rows_;
  std::vector<int64_t> marks_;
  int64_t frames_ = 0;
  double reach_;  // In steps.
};

}  // namespace faultline
