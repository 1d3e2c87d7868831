#include "proto/display/thinned_trace.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace faultline {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNotANumber = std::numeric_limits<double>::quiet_NaN();
// How full thinning leaves the trace. The fuller, the more often it has to be done.
constexpr double kFill = 0.7;
// A focus with fewer points would show little.
constexpr size_t kPointsPerMark = 192;

// A sheet has too many channels to draw one by one. It gets a map instead.
std::array<int, 7> CountEnvelopes(const v1::Layout& layout) {
  const int inputs = layout.has_scan() ? 0 : layout.inputs_size();
  const int outputs = layout.has_scan() ? 0 : layout.outputs_size();
  return {inputs,
          outputs,
          outputs,
          outputs,
          layout.detectors_size(),
          layout.detectors_size(),
          layout.traced_signals()};
}

}  // namespace

ThinnedTrace::ThinnedTrace(const v1::Layout& layout, const Options& options)
    : options_(options),
      map_(layout.scan()),
      counts_(CountEnvelopes(layout)),
      envelopes_(std::accumulate(counts_.begin(), counts_.end(), size_t{0})),
      modes_(layout.modes_size()),
      stride_(2 * envelopes_ + modes_ + map_.size()),
      reach_(static_cast<double>(options.capacity)) {}

// It stays on the list until it is taken.
uint32_t ThinnedTrace::FreeRow() {
  if (size() >= options_.capacity) MakeRoom();
  if (!free_rows_.empty()) return free_rows_.back();
  if (size() == points_.capacity()) {
    // Many plants never fill their traces.
    points_.reserve(std::min(std::max<size_t>(2 * size(), 16), options_.capacity));
    values_.reserve(points_.capacity() * stride_);
  }
  values_.resize(values_.size() + stride_);
  return free_rows_.emplace_back(size());
}

void ThinnedTrace::Add(const Frame& frame) {
  const Point point{frame.sequence, frame.sequence, 1,          frame.time,
                    frame.time,     FreeRow(),      frame.alarm};
  double* const row = RowOf(point);
  double* next = row;
  for (size_t list = 0; list < counts_.size(); ++list) {
    for (int i = 0; i < counts_[list]; ++i, next += 2) {
      const double value = frame.quantities[list][i];
      next[0] = value;
      next[1] = -value;
      if (!std::isfinite(value)) next[0] = next[1] = kInfinity;
    }
  }
  for (const double probability : frame.mode_probabilities) *next++ = probability;
  if (map_.size() > 0) map_.Fill(frame.quantities[3], next);
  ++frames_;
  if (!points_.empty() && frame.sequence - points_.back().first < options_.step)
    return Merge(point, row, points_.back(), RowOf(points_.back()));
  points_.push_back(point);
  free_rows_.pop_back();
}

void ThinnedTrace::Mark() {
  if (points_.empty()) return;
  marks_.push_back(points_.back().last);
  if (marks_.size() > options_.marks) marks_.erase(marks_.begin());
}

void ThinnedTrace::SetCapacity(size_t capacity) {
  if (capacity > options_.capacity) reach_ = static_cast<double>(capacity);
  options_.capacity = capacity;
  if (points_.capacity() <= capacity) return;
  if (size() >= capacity) MakeRoom();
  std::vector<double> packed(size() * stride_);
  for (uint32_t i = 0; i < size(); ++i) {
    std::copy_n(RowOf(points_[i]), stride_, packed.data() + i * stride_);
    points_[i].row = i;
  }
  values_.swap(packed);
  free_rows_ = std::vector<uint32_t>();
  points_.shrink_to_fit();
}

void ThinnedTrace::Merge(const Point& point, const double* row, Point& into,
                         double* into_row) const {
  into.last = point.last;
  into.last_time = point.last_time;
  into.frames += point.frames;
  into.alarm |= point.alarm;
  const size_t modes = 2 * envelopes_;
  for (size_t i = 0; i < modes; ++i) into_row[i] = std::min(into_row[i], row[i]);
  if (map_.size() > 0) {
    map_.Merge(row + modes + modes_,
               static_cast<double>(point.frames) / static_cast<double>(into.frames),
               into_row + modes + modes_);
  }
  if (modes_ > 0 && row[modes] < into_row[modes])
    std::copy_n(row + modes, modes_, into_row + modes);
}

void ThinnedTrace::MakeRoom() {
  const size_t marks =
      std::min(marks_.size(), std::max<size_t>(options_.capacity / kPointsPerMark, 1));
  std::vector<int64_t> foci(marks_.end() - static_cast<ptrdiff_t>(marks), marks_.end());
  foci.push_back(points_.back().last);
  const double wanted = kFill * static_cast<double>(options_.capacity);
  // The reach settles where one pass is enough.
  for (Coarsen(foci); static_cast<double>(size()) > wanted; Coarsen(foci)) reach_ *= 0.85;
  if (static_cast<double>(size()) < 0.9 * wanted) reach_ *= 1.1;
}

void ThinnedTrace::Coarsen(absl::Span<const int64_t> foci) {
  // Two neighbours that stay apart hold more than this, which bounds their number.
  const double most_frames = 2 * static_cast<double>(frames_) /
                             (options_.even_share * static_cast<double>(options_.capacity));
  const auto step = static_cast<double>(options_.step);
  const double scale = reach_ * reach_ * reach_ * step;
  size_t kept = 0, focus = 0;
  for (size_t i = 1; i < size(); ++i) {
    const int64_t first = points_[kept].first, last = points_[i].last;
    while (foci[focus] < first) ++focus;
    int64_t nearest = std::max<int64_t>(foci[focus] - last, 0);
    if (focus > 0) nearest = std::min(nearest, first - foci[focus - 1]);
    const auto distance = static_cast<double>(nearest);
    const auto width = static_cast<double>(last - first + 1);
    if (width * width * scale <= distance * distance * distance &&
        static_cast<double>(points_[kept].frames + points_[i].frames) <= most_frames) {
      Merge(points_[i], RowOf(points_[i]), points_[kept], RowOf(points_[kept]));
      free_rows_.push_back(points_[i].row);
    } else {
      points_[++kept] = points_[i];
    }
  }
  points_.resize(kept + 1);
}

v1::Trace ThinnedTrace::Export(int64_t after, size_t most) const {
  v1::Trace trace;
  const auto start = static_cast<size_t>(
      std::partition_point(points_.begin(), points_.end(),
                           [&](const Point& point) { return point.last <= after; }) -
      points_.begin());
  const std::array lists = {trace.mutable_inputs(),     trace.mutable_outputs(),
                            trace.mutable_estimates(),  trace.mutable_residuals(),
                            trace.mutable_statistics(), trace.mutable_thresholds(),
                            trace.mutable_signals()};
  std::vector<v1::Trace::Envelope*> envelopes;
  for (size_t list = 0; list < lists.size(); ++list) {
    for (int i = 0; i < counts_[list]; ++i) envelopes.push_back(lists[list]->Add());
  }
  for (size_t mode = 0; mode < modes_; ++mode) trace.add_mode_probabilities();
  if (start == size()) return trace;

  const size_t together = (size() - start - 1) / most + 1;
  std::vector<double> row(stride_);
  for (size_t from = start; from < size(); from += together) {
    Point point = points_[from];
    std::copy_n(RowOf(point), stride_, row.data());
    for (size_t i = from + 1; i < std::min(from + together, size()); ++i)
      Merge(points_[i], RowOf(points_[i]), point, row.data());
    trace.add_first_frames(point.first);
    trace.add_last_frames(point.last);
    trace.add_first_times(point.first_time);
    trace.add_last_times(point.last_time);
    trace.add_alarms(point.alarm);
    for (size_t i = 0; i < envelopes_; ++i) {
      const double low = row[2 * i], high = -row[2 * i + 1];
      envelopes[i]->add_low(low <= high ? low : kNotANumber);
      envelopes[i]->add_high(low <= high ? high : kNotANumber);
    }
    const double* probability = row.data() + 2 * envelopes_;
    for (auto& mode : *trace.mutable_mode_probabilities()) mode.add_values(*probability++);
    map_.Append(probability, trace);
  }
  return trace;
}

}  // namespace faultline
