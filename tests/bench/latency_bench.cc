// The 99th percentile of a single frame's round trip, against that of the echo.
#include <atomic>
#include <thread>

#include "core/math/random.h"
#include "server/server.h"
#include "tests/bench/echo_server.h"
#include "tests/bench/figures.h"
#include "tests/bench/steam_log.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temporary_file.h"

namespace faultline {
namespace {

class RoundTrips {
 public:
  RoundTrips(const Client& client, const SteamLog& log)
      : stream_(OpenRun(client, SteamGenerator().name())), log_(log) {}

  void Time(int count) {
    for (int i = 0; i < count; ++i, ++next_) {
      const v1::FrameBatch batch = log_.Batch(next_, next_ + 1);
      const Stopwatch stopwatch;
      Unwrap(stream_.Send(batch));
      Drain(stream_);
      times_.push_back(stopwatch.Seconds());
    }
  }

  // Of those since the last call.
  double TakeWorstPercent() { return Quantile(std::exchange(times_, {}), 0.99); }

 private:
  DiagnoseStream stream_;
  const SteamLog& log_;
  int64_t next_ = 0;
  std::vector<double> times_;
};

// 200 candidates on 15 states, each with a fault of its own. No search proves that in a minute.
v1::PlaceSensorsRequest HardPlacement() {
  constexpr int kStates = 15, kCandidates = 200;
  Random random(1);
  v1::PlaceSensorsRequest request;
  request.mutable_window()->set_frames(4);
  request.mutable_requirement()->set_share(0.5);
  v1::Plant& plant = *request.mutable_plant();
  plant.set_name("market");
  plant.set_sample_time(1);
  plant.mutable_model()->mutable_q()->set_scalar(0.05);
  for (int i = 0; i < kStates; ++i) {
    v1::Matrix::Row& row = *plant.mutable_model()->mutable_a()->add_rows();
    for (int j = 0; j < kStates; ++j) row.add_values(0.2 * random.Normal());
  }
  for (int i = 0; i < kCandidates; ++i) {
    v1::CandidateSensor& sensor = *plant.add_candidates();
    sensor.set_name("s" + std::to_string(i));
    for (int j = 0; j < kStates; ++j) sensor.add_c(random.Normal());
    sensor.set_variance(1);
    sensor.set_cost(1 + std::abs(random.Normal()));
    sensor.set_fault(true);
  }
  return request;
}

// Keeps a placement running for as long as it lives.
class Placing {
 public:
  explicit Placing(const Client& client)
      : thread_([this, client] {
          const auto heed = [this](const v1::JobProgress& /*progress*/) {
            return stopping_ ? absl::CancelledError() : absl::OkStatus();
          };
          while (!stopping_ && status_.ok())
            status_ = client.PlaceSensors(HardPlacement(), heed).status();
        }) {}

  // Fails if the job did.
  absl::Status Stop() {
    stopping_ = true;
    thread_.join();
    return absl::IsCancelled(status_) ? absl::OkStatus() : status_;
  }

 private:
  std::atomic<bool> stopping_ = false;
  absl::Status status_;
  std::thread thread_;
};

}  // namespace

void MeasureLatency(const Effort& effort) {
  constexpr int kTripsPerTurn = 500;
  const TemporaryFolder folder;
  const auto server = Unwrap(Server::Start({.listen = "127.0.0.1:0", .data = folder.path()}));
  const Client client = Unwrap(Client::Connect(server->address()));
  Unwrap(client.CreatePlant(SteamGenerator()));
  const SteamLog log(client);
  const EchoServer echo;
  RoundTrips echoed(Unwrap(Client::Connect(echo.address())), log), diagnosed(client, log);

  MedianTimes({[&] { echoed.Time(kTripsPerTurn); }, [&] { diagnosed.Time(kTripsPerTurn); }},
              2 * effort.seconds);
  const double baseline = echoed.TakeWorstPercent();
  PrintFigure("latency_vs_echo", diagnosed.TakeWorstPercent() / baseline);
  PrintFigure("echo_latency_microseconds", 1e6 * baseline);

  // The baseline stays that of the idle machine.
  Placing placing(client);
  MedianTimes({[&] { diagnosed.Time(kTripsPerTurn); }}, effort.seconds);
  Unwrap(placing.Stop());
  PrintFigure("latency_vs_echo_while_placing", diagnosed.TakeWorstPercent() / baseline);
}

}  // namespace faultline
