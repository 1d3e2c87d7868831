// Many plants through a server in this process, on two cores and on one.
#include <sched.h>

#include <filesystem>
#include <thread>

#include "server/server.h"
#include "tests/bench/figures.h"
#include "tests/bench/steam_log.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temporary_file.h"

namespace faultline {
namespace {

// Threads that start later inherit it.
void ConfineAllThreads(const cpu_set_t& cores) {
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task"))
    sched_setaffinity(std::stoi(task.path().filename()), sizeof cores, &cores);
}

cpu_set_t FirstCores(const cpu_set_t& allowed, int count) {
  cpu_set_t cores{};
  for (int core = 0; core < CPU_SETSIZE && CPU_COUNT(&cores) < count; ++core) {
    if (CPU_ISSET(core, &allowed)) CPU_SET(core, &cores);
  }
  return cores;
}

// One gateway's plants, which all have a batch under way at once.
class Site {
 public:
  static constexpr int kPlants = 100, kBatchFrames = 100, kRounds = 10;

  Site(Server& server, const std::string& name)
      : client_(server.InProcessChannel()), log_(client_) {
    v1::Plant plant = SteamGenerator();
    for (int i = 0; i < kPlants; ++i) {
      plant.set_name(name + std::to_string(i));
      streams_.push_back(OpenRun(client_, Unwrap(client_.CreatePlant(plant)).name()));
    }
  }

  void Feed() {
    for (int round = 0; round < kRounds; ++round, next_ += kBatchFrames) {
      const v1::FrameBatch batch = log_.Batch(next_, next_ + kBatchFrames);
      for (DiagnoseStream& stream : streams_) Unwrap(stream.Send(batch));
      for (DiagnoseStream& stream : streams_) Drain(stream);
    }
  }

 private:
  const Client client_;
  const SteamLog log_;
  std::vector<DiagnoseStream> streams_;
  int64_t next_ = 0;
};

}  // namespace

void MeasureCores(const Effort& effort) {
  cpu_set_t allowed{};
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0 || CPU_COUNT(&allowed) < 2) {
    std::fputs("bench: two_core_speedup needs two cores\n", stderr);
    return;
  }
  const TemporaryFolder folder;
  const auto server = Unwrap(Server::Start({.data = folder.path()}));
  Site north(*server, "north-"), south(*server, "south-");
  const auto feed_on = [&](int cores) {
    ConfineAllThreads(FirstCores(allowed, cores));
    const std::jthread other([&] { north.Feed(); });
    south.Feed();
  };
  const std::vector<double> times =
      MedianTimes({[&] { feed_on(1); }, [&] { feed_on(2); }}, 2 * effort.seconds);
  ConfineAllThreads(allowed);
  PrintFigure("two_core_speedup", times[0] / times[1]);
  PrintFigure("two_core_frames_per_second",
              2 * Site::kPlants * Site::kBatchFrames * Site::kRounds / times[1]);
}

}  // namespace faultline
