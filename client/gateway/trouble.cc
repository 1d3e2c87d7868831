#include "client/gateway/trouble.h"

#include <algorithm>
#include <chrono>
#include <random>

#include "absl/strings/str_cat.h"

namespace faultline {

double WallSeconds() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}

double SteadySeconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

double Trouble::Report(absl::string_view cause) {
  constexpr double kSecondsPerLine = 60, kBurst = 10, kCalm = 10;
  const double now = SteadySeconds();
  if (cause != told_ && (reported_at_ == 0 || now >= silent_until_)) {
    const double earliest = now - kBurst * kSecondsPerLine;
    silent_until_ =
        std::max(reported_at_ == 0 ? earliest : silent_until_, earliest) + kSecondsPerLine;
    told_ = std::string(cause);
    voice_.warn(absl::StrCat(cause, ". Trying again"));
  }
  // A success does not shorten the pauses, or two clients that oust each other would spin.
  if (now - reported_at_ > kCalm) pause_ = 0;
  reported_at_ = now;
  pause_ = std::clamp(2 * pause_, 0.05, 2.0);
  std::random_device random;
  return pause_ * std::uniform_real_distribution(0.5, 1.0)(random);
}

void Trouble::End(absl::string_view news) {
  if (!told_.empty()) voice_.note(news);
  told_.clear();
}

}  // namespace faultline
