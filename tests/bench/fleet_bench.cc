// faultlined with 10,000 plants, against the same with 1,000.
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "tests/bench/child_process.h"
#include "tests/bench/figures.h"
#include "tests/bench/fleet_load.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temporary_file.h"

namespace faultline {
namespace {

constexpr int kWatchers = 100;

std::string AwaitAddress(const std::string& log) {
  for (const Stopwatch waited; waited.Seconds() < 30;) {
    std::ifstream lines(log);
    for (std::string line; std::getline(lines, line);) {
      for (const absl::string_view word : absl::StrSplit(line, absl::ByAnyChar("\" ="))) {
        if (word.rfind("127.0.0.1:", 0) == 0) return std::string(word);
      }
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  throw std::runtime_error("faultlined has not started");
}

// Returns the server's processor seconds a frame.
double RunFleet(int size, int seconds) {
  const auto print = [&](const char* name, double value) {
    PrintFigure(absl::StrCat("fleet_", size, "_", name), value);
  };
  const TemporaryFolder folder;
  const std::string log = folder.path() + "/log";
  const ChildProcess server(
      {"faultlined", "--listen", "127.0.0.1:0", "--http", "off", "--data", folder.path() + "/data"},
      log);
  const std::string address = AwaitAddress(log);
  const Client client = Unwrap(Client::Connect(address));

  v1::Plant plant = SteamGenerator();
  plant.clear_detectors();
  plant.set_sample_time(1);
  std::vector<std::string> names;
  const Stopwatch creating;
  for (int i = 0; i < size; ++i) {
    plant.set_name(names.emplace_back(absl::StrCat("steam-", i)));
    Unwrap(client.CreatePlant(plant));
  }
  print("create_ms", 1e3 * creating.Seconds() / size);

  const SteamLog frames(client);
  FleetLoad load(address, names, kWatchers, frames);
  const double began = server.usage().seconds;
  FleetLoad::Tally tally = load.Run(seconds / 2);
  const double halfway_mib = server.resident_mib();
  const FleetLoad::Tally later = load.Run(seconds / 2);
  const ChildProcess::Usage usage = server.usage();
  tally.lags.insert(tally.lags.end(), later.lags.begin(), later.lags.end());
  const auto answered = static_cast<double>(tally.frames + later.frames);

  print("answered_share", answered / size / seconds);
  print("lag_p99_ms", 1e3 * Quantile(tally.lags, 0.99));
  print("lag_worst_ms", 1e3 * Quantile(tally.lags, 1));
  print("peak_mib", usage.peak_mib);
  print("memory_end_vs_halfway", server.resident_mib() / halfway_mib);
  print("events_per_watcher",
        2.0 * static_cast<double>(tally.events_watched + later.events_watched) / kWatchers);
  print("traces_per_watcher",
        2.0 * static_cast<double>(tally.traces_watched + later.traces_watched) / kWatchers);
  print("microseconds_per_frame", 1e6 * (usage.seconds - began) / answered);
  return (usage.seconds - began) / answered;
}

}  // namespace

void MeasureFleet(const Effort& effort) {
  const int seconds = effort.quick ? 30 : 600;
  const double large = RunFleet(10'000, seconds);
  PrintFigure("fleet_cost_large_vs_small", large / RunFleet(1000, seconds));
}

}  // namespace faultline
