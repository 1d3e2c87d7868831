// A thread for each HTTP connection. In httplib's own small pool, a few streams would take them
// all.
#pragma once

#include <httplib.h>

#include <future>
#include <list>

namespace faultline {

// For the thread that accepts connections.
class ConnectionThreads final : public httplib::TaskQueue {
 public:
  // Further connections wait their turn.
  explicit ConnectionThreads(size_t most) : most_(most) {}

  void enqueue(std::function<void()> serve) override {
    while (!Start(serve)) std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }

  void shutdown() override { running_.clear(); }

 private:
  bool Start(const std::function<void()>& serve) {
    running_.remove_if([](const std::future<void>& task) {
      return task.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
    if (running_.size() >= most_) return false;
    try {
      running_.push_back(std::async(std::launch::async, serve));
      return true;
    } catch (const std::system_error&) {
      return false;
    }
  }

  const size_t most_;
  std::list<std::future<void>> running_;
};

}  // namespace faultline
