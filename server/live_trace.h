// The thinned results of one run under one revision, which its stream writes and watchers read.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "proto/display/thinned_trace.h"

namespace faultline {

class DiagnoserDesign;
struct FrameResult;
struct FrameView;

// Thread-safe.
class LiveTrace {
 public:
  // `design` is null for a plant that cannot be monitored.
  LiveTrace(std::shared_ptr<const DiagnoserDesign> design, int64_t revision, std::string run_id)
      : design_(std::move(design)), revision_(revision), run_id_(std::move(run_id)) {}

  // `raised`: the frame has raised an alarm.
  void Add(const FrameView& frame, const FrameResult& result, bool raised);

  // Its claim on the memory for all traces: what it cannot do without, and shares of the rest. It
  // has none until it has a frame, and more shares once it has an alarm.
  struct Demand {
    int64_t least_bytes = 0, shares = 0;
  };
  Demand demand() const;
  void Allow(int64_t bytes_per_share);

  // With the layout, and all the points.
  v1::WatchResultsResponse ReadAll() const;
  // As ThinnedTrace::Export.
  v1::WatchResultsResponse ReadAfter(int64_t frame, size_t most_points) const;

 private:
  Demand CountDemand() const;
  void Fit();

  const std::shared_ptr<const DiagnoserDesign> design_;
  const int64_t revision_;
  const std::string run_id_;
  mutable std::mutex mutex_;
  std::optional<ThinnedTrace> trace_;
  std::optional<int64_t> bytes_per_share_;
};

}  // namespace faultline
