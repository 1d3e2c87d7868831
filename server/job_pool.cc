#include "server/job_pool.h"

#include "absl/strings/str_cat.h"

namespace faultline {
namespace {

// A cancelled job may wait for all of these before it notices, which must be well within 200 ms.
constexpr unsigned kSpareThreads = 7;
constexpr size_t kMostQueued = 1024;

}  // namespace

JobPool::JobPool(unsigned at_once) : admitted_(at_once), threads_(at_once + kSpareThreads) {}

absl::Status JobPool::Admit() const {
  if (threads_.queued() < kMostQueued) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat(kMostQueued, " jobs are already waiting. Try again later"));
}

void JobPool::Post(std::function<void()> task) {
  threads_.Post([this, task = std::move(task)] {
    AwaitTurn();
    task();
    EndTurn();
  });
}

void JobPool::GiveWay() {
  EndTurn();
  AwaitTurn();
}

void JobPool::AwaitTurn() {
  std::unique_lock lock(mutex_);
  const uint64_t ticket = next_ticket_++;
  turn_.wait(lock, [&] { return ticket < admitted_; });
}

void JobPool::EndTurn() {
  const std::lock_guard lock(mutex_);
  ++admitted_;
  turn_.notify_all();
}

}  // namespace faultline
