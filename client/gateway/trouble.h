// A lasting trouble, such as a peer that is away: what is said of it, and when to try again.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace faultline {

// Where the lines for the user go. Any thread may call them.
struct Voice {
  void (*note)(absl::string_view line);
  void (*warn)(absl::string_view message);
};

inline constexpr Voice kSilentVoice{[](absl::string_view) {}, [](absl::string_view) {}};

// Seconds since 1970, and seconds on a clock that is never set.
double WallSeconds();
double SteadySeconds();

// Each new cause is told once. One that comes and goes gets ten lines, and then one a minute.
class Trouble {
 public:
  explicit Trouble(Voice voice) : voice_(voice) {}

  // Returns the seconds to pause, which double from 0.05 to 2 and are jittered.
  double Report(absl::string_view cause);
  // `news` is told if the trouble was.
  void End(absl::string_view news);

 private:
  Voice voice_;
  std::string told_;
  double pause_ = 0, reported_at_ = 0;
  double silent_until_ = 0;
};

}  // namespace faultline
