// Wakes all who wait, each time it is struck.
#pragma once

#include <functional>
#include <mutex>
#include <vector>

namespace faultline {

// Thread-safe.
class Beat {
 public:
  // `wake` is called once, at the next stroke.
  void Await(std::function<void()> wake) {
    const std::lock_guard lock(mutex_);
    waiting_.push_back(std::move(wake));
  }

  void Strike() {
    std::vector<std::function<void()>> due;
    {
      const std::lock_guard lock(mutex_);
      due.swap(waiting_);
    }
    for (const auto& wake : due) wake();
  }

 private:
  std::mutex mutex_;
  std::vector<std::function<void()>> waiting_;
};

}  // namespace faultline
