#include "server/live_trace.h"

#include "server/convert/frames.h"
#include "server/paging.h"

namespace faultline {
namespace {

constexpr size_t kMostPoints = 1200;
// No eye follows more than fifty points a second.
constexpr double kFinestSeconds = 0.02;
constexpr int kSharesWithAlarm = 8;

absl::Span<const double> SpanOf(const Vector& values) {
  return {values.data(), static_cast<size_t>(values.size())};
}

}  // namespace

void LiveTrace::Add(const FrameView& frame, const FrameResult& result, bool raised) {
  const std::lock_guard lock(mutex_);
  if (!trace_) {
    const double step = std::clamp(kFinestSeconds / design_->plant().sample_time, 1.0, 1e6);
    trace_.emplace(ToLayout(*design_), ThinnedTrace::Options{.step = std::llround(step)});
    Fit();
  }
  trace_->Add({frame.sequence,
               frame.time,
               result.fault.has_value(),
               {frame.inputs, frame.outputs, SpanOf(result.estimates), SpanOf(result.residuals),
                SpanOf(result.statistics), SpanOf(result.thresholds),
                SpanOf(result.signals).first(design_->monitor().traced_signals())},
               SpanOf(result.mode_probabilities)});
  if (!raised) return;
  trace_->Mark();
  Fit();
}

LiveTrace::Demand LiveTrace::demand() const {
  const std::lock_guard lock(mutex_);
  return CountDemand();
}

LiveTrace::Demand LiveTrace::CountDemand() const {
  if (!trace_) return {};
  return {static_cast<int64_t>(ThinnedTrace::kLeastCapacity * trace_->point_bytes()),
          trace_->marked() ? kSharesWithAlarm : 1};
}

void LiveTrace::Allow(int64_t bytes_per_share) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(bytes_per_share_, bytes_per_share) != bytes_per_share) Fit();
}

void LiveTrace::Fit() {
  if (!trace_) return;
  const Demand own = CountDemand();
  // All of it must fit in one response.
  const size_t bytes = std::min<size_t>(
      own.least_bytes + bytes_per_share_.value_or(kResponseBytes) * own.shares, kResponseBytes);
  trace_->SetCapacity(
      std::clamp(bytes / trace_->point_bytes(), ThinnedTrace::kLeastCapacity, kMostPoints));
}

v1::WatchResultsResponse LiveTrace::ReadAll() const {
  v1::WatchResultsResponse response = ReadAfter(-1, SIZE_MAX);
  *response.mutable_layout() = design_ ? ToLayout(*design_) : v1::Layout();
  return response;
}

v1::WatchResultsResponse LiveTrace::ReadAfter(int64_t frame, size_t most_points) const {
  v1::WatchResultsResponse response;
  response.set_run_id(run_id_);
  response.set_revision(revision_);
  const std::lock_guard lock(mutex_);
  if (trace_ && trace_->last_frame() > frame)
    *response.mutable_trace() = trace_->Export(frame, most_points);
  return response;
}

}  // namespace faultline
