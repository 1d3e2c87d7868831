// Tells threads to end, and wakes them from what they wait for.
#pragma once

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>

namespace faultline {

class StopSignal {
 public:
  // While it lives, a stop calls `wake`. So does one that came earlier.
  class Waker {
   public:
    Waker(StopSignal& signal, std::function<void()> wake) : signal_(signal) {
      const std::lock_guard lock(signal_.mutex_);
      if (signal_.raised_) wake();
      place_ = signal_.wakers_.insert(signal_.wakers_.end(), std::move(wake));
    }
    Waker(const Waker&) = delete;
    ~Waker() {
      const std::lock_guard lock(signal_.mutex_);
      signal_.wakers_.erase(place_);
    }

   private:
    StopSignal& signal_;
    std::list<std::function<void()>>::iterator place_;
  };

  void Raise() {
    const std::lock_guard lock(mutex_);
    raised_ = true;
    for (const auto& wake : wakers_) wake();
    changed_.notify_all();
  }

  bool raised() const {
    const std::lock_guard lock(mutex_);
    return raised_;
  }

  // Returns false if it was stopped.
  bool Sleep(double seconds) {
    std::unique_lock lock(mutex_);
    return !changed_.wait_for(lock, std::chrono::duration<double>(seconds),
                              [this] { return raised_; });
  }

 private:
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::list<std::function<void()>> wakers_;
  bool raised_ = false;
};

}  // namespace faultline
