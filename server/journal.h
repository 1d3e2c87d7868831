// The way into the store. Changes from all plants queue here, and those that have gathered while
// one commit was being synced share the next. Watchers are woken only after that.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <thread>

#include "server/store/store.h"

namespace faultline {

class Metrics;

// A change on its way into the store.
class Commit {
 public:
  bool done() const;
  // Waits until it is done.
  const absl::Status& status() const { return outcome_.get(); }
  // Its events belong to the journal until it is done, and then have their cursors.
  const Change& change() const { return change_; }
  bool has_events() const { return has_events_; }

 private:
  friend class Journal;

  Change change_;
  bool has_events_ = false;
  std::function<void()> wake_;
  std::promise<absl::Status> promise_;
  std::shared_future<absl::Status> outcome_ = promise_.get_future();
};

// Thread-safe. Each `wake` is called once, and must be quick.
class Journal {
 public:
  // Both must outlive the journal.
  Journal(Store& store, Metrics& metrics, CursorRange kept);
  // Commits what is queued.
  ~Journal();

  Store& store() const { return store_; }

  // Changes are committed in this order. One that fails does not stop those after it.
  std::shared_ptr<const Commit> Submit(Change change, std::function<void()> wake = {});

  // Why the last commit failed, if it did and more than one plant's rows are to blame.
  absl::Status health() const;
  CursorRange kept() const;
  // Takes word of other servers' commits.
  void Observe(CursorRange kept);

  // Wakes the waiter as soon as there is an event after the cursor, or else at WakeAll.
  void Await(const void* waiter, int64_t after, std::function<void()> wake);
  void StopWaiting(const void* waiter);
  void WakeAll();

 private:
  using Group = absl::Span<const std::shared_ptr<Commit>>;

  void Work();
  void Write(Group group);
  // Under the lock. Returns whether there are new events.
  bool Advance(CursorRange kept);
  void Publish(const absl::StatusOr<CursorRange>& outcome, Group group);

  Store& store_;
  Metrics& metrics_;
  mutable std::mutex mutex_;
  std::condition_variable queued_;
  std::vector<std::shared_ptr<Commit>> queue_;
  bool stopping_ = false;
  absl::Status health_;
  CursorRange kept_;
  std::map<const void*, std::function<void()>> waiters_;
  std::thread thread_;
};

}  // namespace faultline
