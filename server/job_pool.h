// The threads that run jobs, apart from those of streams.
//
// Only a few jobs compute at a time, so that streams keep their share of the processors. Several
// more may be under way, and all take turns, so a long job does not hold up a short one.
#pragma once

#include <chrono>
#include <cstdint>

#include "absl/status/status.h"
#include "server/worker_pool.h"

namespace faultline {

class JobPool {
 public:
  // How long a job should compute before it gives way, or ends its task.
  static constexpr auto kTurn = std::chrono::milliseconds(10);

  explicit JobPool(unsigned at_once);

  // Fails with ResourceExhausted if too many are waiting for a further one to begin.
  absl::Status Admit() const;
  // As for a WorkerPool.
  void Post(std::function<void()> task);
  void Stop() { threads_.Stop(); }
  // For a task: returns once those that were waiting for a turn have had one.
  void GiveWay();

 private:
  void AwaitTurn();
  void EndTurn();

  std::mutex mutex_;
  std::condition_variable turn_;
  uint64_t next_ticket_ = 0;
  uint64_t admitted_;  // Tickets below this have their turn.
  WorkerPool threads_;
};

}  // namespace faultline
