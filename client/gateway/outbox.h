// Hands one message at a time to the thread that talks to the broker.
#pragma once

#include <sys/eventfd.h>
#include <unistd.h>

#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>

namespace faultline {

class Outbox {
 public:
  Outbox() = default;
  Outbox(const Outbox&) = delete;
  ~Outbox() { close(bell_); }

  // Returns true once the broker has it, or false if the outbox is closed first.
  bool Send(std::string payload) {
    std::unique_lock lock(mutex_);
    payload_ = std::move(payload);
    Ring();
    changed_.wait(lock, [this] { return closed_ || !payload_; });
    return !payload_;
  }

  // It can be read when there is something to look at.
  int bell() const { return bell_; }
  void Ring() const { eventfd_write(bell_, 1); }

  // Silences the bell.
  std::optional<std::string> Peek() {
    eventfd_t rings = 0;
    eventfd_read(bell_, &rings);
    const std::lock_guard lock(mutex_);
    return payload_;
  }

  void Delivered() {
    const std::lock_guard lock(mutex_);
    payload_.reset();
    changed_.notify_all();
  }

  void Close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

 private:
  const int bell_ = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<std::string> payload_;
  bool closed_ = false;
};

}  // namespace faultline
