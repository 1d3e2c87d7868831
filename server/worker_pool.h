// Threads for work that must not run on gRPC's own.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "absl/status/status.h"

namespace faultline {

class WorkerPool {
 public:
  explicit WorkerPool(unsigned threads);
  ~WorkerPool() { Stop(); }

  // Runs what is queued, and joins the threads. Later tasks are never run.
  void Stop();
  // For a new call: fails with ResourceExhausted if too many tasks are waiting.
  absl::Status Admit() const;

  // Tasks start in order. A call has at most one task at a time, which is what bounds the queue.
  void Post(std::function<void()> task);
  size_t queued() const;

 private:
  void Work();

  mutable std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<std::function<void()>> tasks_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace faultline
