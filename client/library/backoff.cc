#include "client/library/backoff.h"

#include <random>
#include <thread>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "grpcpp/channel.h"

namespace faultline {
namespace {

constexpr double kFirstPause = 0.05, kLongestPause = 2;

// A server that stops cancels its calls, and a broken connection can show as the other two.
bool IsOutage(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsCancelled(status) || absl::IsUnknown(status) ||
         (absl::IsInternal(status) && absl::StrContains(status.message(), "RST_STREAM"));
}

// gRPC has many wordings for a server that is not there.
absl::Status CauseOf(const absl::Status& outage) {
  return absl::UnavailableError(absl::StartsWith(outage.message(), "the server")
                                    ? outage.message()
                                    : "the server cannot be reached");
}

}  // namespace

absl::Status Backoff::Pause(const absl::Status& failure) {
  using Seconds = std::chrono::duration<double>;
  if (!IsOutage(failure)) return failure;
  const auto now = std::chrono::steady_clock::now();
  if (!since_) since_ = now;
  const absl::Status cause = CauseOf(failure);
  const double left = patience_.seconds - Seconds(now - *since_).count();
  if (!(left > 0)) {
    return absl::UnavailableError(absl::StrCat(
        cause.message(),
        patience_.seconds > 0 ? absl::StrCat(". Gave up after ", patience_.seconds, " s") : ""));
  }
  if (std::exchange(told_, cause) != cause && patience_.notify) patience_.notify(cause);

  pause_ = std::clamp(2 * pause_, kFirstPause, kLongestPause);
  std::random_device random;
  const Seconds pause(std::min(left, pause_ * std::uniform_real_distribution(0.5, 1.0)(random)));
  // A channel reconnects promptly only while it is being waited on.
  grpc::Channel& channel = *link_.channel();
  if (channel.GetState(true) == GRPC_CHANNEL_READY) {
    std::this_thread::sleep_for(pause);
  } else {
    channel.WaitForConnected(std::chrono::system_clock::now() +
                             std::chrono::duration_cast<std::chrono::microseconds>(pause));
  }
  return absl::OkStatus();
}

void Backoff::Reset() {
  if (!std::exchange(since_, std::nullopt)) return;
  pause_ = 0;
  told_ = absl::OkStatus();
  if (patience_.notify) patience_.notify(told_);
}

}  // namespace faultline
