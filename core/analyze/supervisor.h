// How a long computation is watched and stopped. The core reads no clock, so its caller does.
#pragma once

#include <functional>
#include <optional>

#include "absl/status/status.h"

namespace faultline {

struct Progress {
  double done = 0;  // From 0 to 1.
  std::optional<double> cost{}, lower_bound{};
};

// This one lets everything run to its end. Each function is called often, so it must be quick.
class Supervisor {
 public:
  virtual ~Supervisor() = default;

  // Once true, it stays true. What is being computed is then left unfinished, and thrown away.
  virtual bool Cancelled() { return false; }
  // Since the job began.
  virtual double Seconds() { return 0; }
  virtual void Report(const Progress& /*progress*/) {}

  absl::Status Check() { return Cancelled() ? absl::CancelledError() : absl::OkStatus(); }
  std::function<bool()> AsStop() {
    return [this] { return Cancelled(); };
  }
};

}  // namespace faultline
