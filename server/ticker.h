// A thread that does something again and again.
#pragma once

#include <chrono>
#include <functional>
#include <future>
#include <thread>

namespace faultline {

class Ticker {
 public:
  // The pause is from the end of one call to the start of the next.
  Ticker(std::chrono::duration<double> pause, std::function<void()> tick)
      : thread_([pause, tick = std::move(tick), stopped = stop_.get_future()] {
          while (stopped.wait_for(pause) == std::future_status::timeout) tick();
        }) {}
  ~Ticker() {
    stop_.set_value();
    thread_.join();
  }

 private:
  std::promise<void> stop_;
  std::thread thread_;
};

}  // namespace faultline
