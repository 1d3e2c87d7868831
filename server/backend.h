// What the services share, and the threads that keep it.
#pragma once

#include <atomic>
#include <memory>

#include "server/access/access.h"
#include "server/beat.h"
#include "server/cluster/cluster.h"
#include "server/job_pool.h"
#include "server/journal.h"
#include "server/metrics.h"
#include "server/plant_registry.h"
#include "server/server.h"
#include "server/ticker.h"
#include "server/worker_pool.h"

namespace faultline {

// It must outlive every call. Each member outlives those below it, which use it.
struct Backend {
  static absl::StatusOr<std::unique_ptr<Backend>> Open(const Server::Options& options);
  ~Backend();

  // Loads the plants, and starts the clock.
  absl::Status Start();
  // Why it cannot take frames now, if it cannot.
  absl::Status Readiness() const;
  std::string ExposeMetrics() const;
  // Counts a new watcher, even if it is one too many and this fails.
  absl::Status AddWatcher();

  const Server::Options options;
  const std::unique_ptr<Access> access;
  const std::unique_ptr<Store> store;
  Metrics metrics;
  Journal journal;
  PlantRegistry plants;
  std::unique_ptr<Cluster> cluster;   // Null unless the store is shared.
  std::atomic<bool> serving = false;  // Its gRPC port is open.
  std::atomic<int> watchers = 0;
  std::atomic<bool> backing_up = false;
  std::mutex poller_mutex;  // Held by the one thread of gRPC's that may be working on frames.
  WorkerPool streams;
  WorkerPool errands;  // For what waits on the store: lists, watches and operators' actions.
  JobPool jobs;
  Beat beat;  // For watchers of results.

 private:
  Backend(Server::Options server_options, std::unique_ptr<Access> tokens,
          std::unique_ptr<Store> opened, CursorRange kept);
  void TickPlants();
  void KeepHouse();
  void ShareTraceMemory();

  int64_t rounds_ = 0;
  int64_t ticks_to_skip_ = 0, rounds_to_skip_ = 0;
  std::shared_ptr<const Commit> probe_;
  std::vector<std::unique_ptr<Ticker>> tickers_;
};

}  // namespace faultline
