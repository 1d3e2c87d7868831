// Progress on standard error.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>

#include "absl/strings/str_format.h"

namespace faultline {

// A terminal gets one line that is rewritten, and wiped at the end. A file or pipe gets a line
// after a second, and then ever more seldom.
class ProgressLine {
 public:
  ProgressLine() = default;
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { Clear(); }

  void Show(absl::string_view text) {
    if (terminal_) {
      absl::FPrintF(stderr, "\r%s\x1b[K", text);
      shown_ = !text.empty();
    } else if (Clock::now() > began_ + wait_) {
      absl::FPrintF(stderr, "progress: %s\n", text);
      wait_ = std::min<Clock::duration>(2 * wait_, wait_ + std::chrono::seconds(30));
    }
  }
  // `done` is from 0 to 1.
  void ShowBar(absl::string_view stage, double done) {
    constexpr int kWidth = 30;
    const std::string bar(static_cast<size_t>(kWidth * std::clamp(done, 0.0, 1.0)), '#');
    Show(terminal_ ? absl::StrFormat("%-8s [%-*s] %3.0f%%", stage, kWidth, bar, 100 * done)
                   : absl::StrFormat("%s, %.0f%%", stage, 100 * done));
  }
  void Clear() {
    if (shown_) Show("");
  }

 private:
  using Clock = std::chrono::steady_clock;

  const bool terminal_ = isatty(STDERR_FILENO) != 0;
  bool shown_ = false;
  const Clock::time_point began_ = Clock::now();
  Clock::duration wait_ = std::chrono::seconds(1);
};

}  // namespace faultline
