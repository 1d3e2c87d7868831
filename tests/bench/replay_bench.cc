// `faultline replay` on a log of 1 GB, against one of 100 MB.
#include "tests/bench/child_process.h"
#include "tests/bench/figures.h"
#include "tests/support/temporary_file.h"

namespace faultline {
namespace {

struct ReplayCost {
  double bytes, seconds, peak_mib;
};

ReplayCost SimulateAndReplay(const std::string& folder, double frames) {
  const std::string plant = FAULTLINE_SOURCE_DIR "/examples/heated-tank/plant.yaml";
  const std::string scenario = folder + "/scenario.yaml", log = folder + "/log.csv";
  std::ofstream(scenario) << "format: 1\nframes: " << static_cast<int64_t>(frames)
                          << "\ninputs: {heater: 12}\n";
  ChildProcess({"faultline", "simulate", plant, scenario}, log).Wait();
  const Stopwatch stopwatch;
  const ChildProcess::Usage usage =
      ChildProcess({"faultline", "replay", plant, log}, folder + "/alarms").Wait();
  return {static_cast<double>(std::filesystem::file_size(log)), stopwatch.Seconds(),
          usage.peak_mib};
}

}  // namespace

void MeasureReplay(const Effort& effort) {
  constexpr double kSampleFrames = 1e5;
  const TemporaryFolder folder;
  const double row_bytes = SimulateAndReplay(folder.path(), kSampleFrames).bytes / kSampleFrames;
  const double frames = (effort.quick ? 1e7 : 1e8) / row_bytes;
  const ReplayCost small = SimulateAndReplay(folder.path(), frames);
  const ReplayCost large = SimulateAndReplay(folder.path(), 10 * frames);
  PrintFigure("replay_memory_large_vs_small", large.peak_mib / small.peak_mib);
  PrintFigure("replay_time_per_byte_large_vs_small",
              large.seconds / large.bytes / (small.seconds / small.bytes));
  PrintFigure("replay_large_gigabytes", large.bytes / 1e9);
  PrintFigure("replay_large_peak_mib", large.peak_mib);
  PrintFigure("replay_large_seconds", large.seconds);
  PrintFigure("replay_large_rows", 10 * frames);
}

}  // namespace faultline
