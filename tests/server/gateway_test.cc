#include "client/library/gateway.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <atomic>
#include <random>

#include "status/address.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

// Passes one connection at a time on to a port of loopback, and cuts each after a random number of
// the server's bytes.
class FlakyWire {
 public:
  FlakyWire(int target, size_t most_bytes) : target_(target), most_bytes_(most_bytes) {
    sockaddr_in at = Loopback(0);
    socklen_t size = sizeof at;
    auto* address = reinterpret_cast<sockaddr*>(&at);
    if (bind(listener_, address, size) != 0 || listen(listener_, 4) != 0 ||
        getsockname(listener_, address, &size) != 0)
      throw std::runtime_error("cannot listen");
    port_ = ntohs(at.sin_port);
    thread_ = std::thread([this] {
      for (int client = 0; (client = accept(listener_, nullptr, nullptr)) >= 0;) Relay(client);
    });
  }
  ~FlakyWire() {
    stopping_ = true;
    shutdown(listener_, SHUT_RDWR);
    thread_.join();
    close(listener_);
  }

  std::string address() const { return Address{"127.0.0.1", port_}.ToString(); }
  int cuts() const { return cuts_; }

 private:
  static sockaddr_in Loopback(int port) {
    return {AF_INET, htons(static_cast<uint16_t>(port)), {htonl(INADDR_LOOPBACK)}, {}};
  }

  void Relay(int client) {
    pollfd ends[] = {{client, POLLIN, 0}, {socket(AF_INET, SOCK_STREAM, 0), POLLIN, 0}};
    const int yes = 1;
    for (const pollfd& end : ends) setsockopt(end.fd, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    const sockaddr_in to = Loopback(target_);
    bool alive = connect(ends[1].fd, reinterpret_cast<const sockaddr*>(&to), sizeof to) == 0;
    for (size_t left = 500 + random_() % most_bytes_; alive && left > 0 && !stopping_;) {
      poll(ends, 2, 50);
      for (int from = 0; alive && from < 2; ++from) {
        if (ends[from].revents == 0) continue;
        char bytes[16384];
        const ssize_t size =
            read(ends[from].fd, bytes, from == 0 ? sizeof bytes : std::min(left, sizeof bytes));
        alive = size > 0 && send(ends[1 - from].fd, bytes, size, MSG_NOSIGNAL) == size;
        if (alive && from == 1) left -= size;
      }
    }
    ++cuts_;
    for (const pollfd& end : ends) close(end.fd);
  }

  const int target_;
  const size_t most_bytes_;
  const int listener_ = socket(AF_INET, SOCK_STREAM, 0);
  int port_ = 0;
  std::mt19937 random_{1};
  std::atomic<bool> stopping_ = false;
  std::atomic<int> cuts_ = 0;
  std::thread thread_;
};

class Resuming : public RunningServer {
 protected:
  Resuming() : RunningServer({.data = "store", .snapshot_interval = 0.05}) {}

  static Gateway Begin(const Client& client, const std::string& plant, double patience = 60) {
    auto open = FromText<v1::OpenRun>("run_id: 'run' detail: DETAIL_ESTIMATES");
    open.set_plant(plant);
    return Unwrap(Gateway::Open(client, open, {patience}));
  }

  static absl::Status Pass(Gateway& gateway, const v1::FrameBatch& batch,
                           v1::DiagnoseResponse& all) {
    Unwrap(gateway.Send(batch));
    return gateway.Receive([&](const v1::DiagnoseResponse& response) {
      all.MergeFrom(response);
      return absl::OkStatus();
    });
  }

  // All that the sink gets of a run with gaps, overflows and a fault that comes and goes.
  std::string Stream(
      const Client& client, const std::string& plant, int frames, int batch_size,
      const std::function<void(int)>& before = [](int) {}) {
    Unwrap(client_.CreatePlant(Gauges(plant)));
    Gateway gateway = Begin(client, plant);
    v1::DiagnoseResponse all;
    for (int from = 0; from < frames; from += batch_size) {
      v1::FrameBatch batch;
      for (int k = from; k < from + batch_size; ++k) {
        if (k % 500 < 490)
          batch.MergeFrom(Frames(k, k + 1, k % 333 == 5 ? INFINITY : k % 140 > 90 ? 20 : 0));
      }
      before(from / batch_size);
      Unwrap(Pass(gateway, batch, all));
    }
    Unwrap(gateway.Close(true));
    EXPECT_EQ(all.results().sequences_size(), frames / 500 * 490);
    EXPECT_EQ(all.events_size(), History(plant).size());
    int64_t rejected = 0;
    for (const v1::RejectedValues& values : all.rejected()) rejected += values.count();
    std::string said = std::to_string(rejected);
    for (const v1::AlarmEvent& event : all.events())
      said += std::to_string(event.alarm()) + std::to_string(event.frame()) + event.summary();
    return said + all.results().SerializeAsString();
  }
};

TEST_F(Resuming, ASinkGetsEachEventAndResultOnceOverAWireThatKeepsBreaking) {
  const std::string undisturbed = Stream(client_, "calm", 20'000, 20'000);
  const FlakyWire wire(Address::Parse(server_->address())->port, 200'000);
  EXPECT_TRUE(Stream(Unwrap(Client::Connect(wire.address())), "cut", 20'000, 250) == undisturbed);
  EXPECT_GE(wire.cuts(), 10);
}

TEST_F(Resuming, AGatewayAndAWatcherRideOutRestarts) {
  const std::string undisturbed = Stream(client_, "calm", 2000, 100);
  const Client client = Unwrap(Client::Connect(server_->address()));
  std::vector<int64_t> watched;
  const size_t events = History().size();
  std::thread watcher([&] {
    const auto request = FromText<v1::WatchAlarmsRequest>("plant: 'restarted' after_cursor: 0");
    const absl::Status status = client.WatchAlarms(request, [&](const auto& response) {
      for (const v1::AlarmEvent& event : response.events()) watched.push_back(event.cursor());
      return watched.size() < events ? absl::OkStatus() : absl::UnavailableError("enough");
    });
    EXPECT_EQ(status.message(), "enough");
  });
  EXPECT_TRUE(Stream(client, "restarted", 2000, 100, [&](int batch) {
                if (batch % 6 == 3) Restart();
              }) == undisturbed);
  watcher.join();
  std::vector<int64_t> stored;
  for (const v1::AlarmEvent& event : History("restarted")) stored.push_back(event.cursor());
  EXPECT_EQ(watched, stored);
}

TEST_F(Resuming, FramesAreKeptOnlyUntilTheyAreDurable) {
  Gateway gateway = Begin(client_, "gauges");
  v1::DiagnoseResponse all;
  for (int from = 0; from < 500; from += 10) Unwrap(Pass(gateway, Frames(from, from + 10), all));
  EXPECT_GT(gateway.kept_batches(), 0);
  Unwrap(Pass(gateway, Frames(500, 510, 30), all));
  EXPECT_EQ(gateway.kept_batches(), 0);
}

TEST_F(Resuming, ASinkIsToldIfTheServerIsBehindWhatItCalledDurable) {
  Gateway gateway = Begin(Unwrap(Client::Connect(server_->address())), "gauges");
  options_.data = folder_.path();
  Unwrap(client_.Backup([&](const v1::BackupResponse& response) {
    std::ofstream(options_.data + "/faultline.db", std::ios::app) << response.chunk();
    return absl::OkStatus();
  }));
  v1::DiagnoseResponse all;
  Unwrap(Pass(gateway, Frames(0, 50, 30), all));
  Restart();
  Unwrap(Pass(gateway, Frames(50, 60), all));
  EXPECT_THAT(all.opened().problem(), testing::HasSubstr("lost frames 0 to "));
  EXPECT_EQ(all.results().sequences_size(), 60);
}

TEST_F(Resuming, AGatewayGivesUpOnAnotherRunALostStoreOrItsPatience) {
  const Client client = Unwrap(Client::Connect(server_->address()));
  v1::DiagnoseResponse all;
  Gateway overtaken = Begin(client, "gauges");
  Restart();
  Unwrap(Open("another"));
  EXPECT_TRUE(Fails(Pass(overtaken, Frames(0, 1), all), absl::StatusCode::kAborted, {"another"}));
  EXPECT_EQ(Unwrap(client_.GetPlant("gauges")).status().run_id(), "another");

  Gateway forgotten = Begin(client, "gauges");
  options_.data.clear();
  Restart();
  EXPECT_TRUE(Fails(Pass(forgotten, Frames(0, 1), all), absl::StatusCode::kNotFound));

  Unwrap(client_.CreatePlant(Gauges()));
  Gateway hasty = Begin(client, "gauges", 0.2);
  server_.reset();
  EXPECT_TRUE(Fails(Pass(hasty, Frames(0, 1), all), absl::StatusCode::kUnavailable,
                    {"cannot be reached. Gave up after 0.2 s"}));
}

}  // namespace
}  // namespace faultline
