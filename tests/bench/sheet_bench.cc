#include <deque>

#include "absl/strings/str_cat.h"
#include "tests/bench/figures.h"
#include "tests/support/random_sheet.h"
#include "tests/support/trial.h"

namespace faultline {
namespace {

constexpr int kBenchScans = 100;

// A healthy sheet whose scans are taken again and again. Its threshold is out of their reach.
struct BenchSheet {
  BenchSheet(int width, double dropout) {
    SheetSpec sheet = ScalarSheet(width, 0.6, 0.25, 0.06);
    sheet.options.threshold = 1e3;
    const PlantSpec spec = SheetPlant(sheet);
    scans = Simulate(spec, {.frames = kBenchScans, .dropout = dropout}, 1);
    const double before = HeapBytes();
    diagnoser.emplace(Design(spec));
    for (int turn = 0; turn < 3; ++turn) Feed();
    bytes = HeapBytes() - before;
  }

  void Feed() {
    for (const Frame& scan : scans) diagnoser->Step(diagnoser->next_frame(), {}, scan.outputs);
  }

  std::vector<Frame> scans;
  std::optional<Diagnoser> diagnoser;
  double bytes = 0;
};

}  // namespace

void MeasureSheet(const Effort& effort) {
  const double seconds = effort.seconds;
  const std::vector<int> widths = {100, 300, 1000};
  for (const bool gappy : {false, true}) {
    std::deque<BenchSheet> sheets;
    std::vector<std::function<void()>> jobs;
    jobs.reserve(widths.size());
    for (const int width : widths)
      jobs.emplace_back([&sheet = sheets.emplace_back(width, gappy ? 0.05 : 0)] { sheet.Feed(); });
    const std::vector<double> times = MedianTimes(jobs, seconds / 2);
    const std::string name = gappy ? "sheet_gappy" : "sheet";
    for (size_t i = 0; i < widths.size(); ++i) {
      PrintFigure(absl::StrCat(name, "_us_per_scan_", widths[i]), times[i] / kBenchScans * 1e6);
      if (!gappy) PrintFigure(absl::StrCat("sheet_megabytes_", widths[i]), sheets[i].bytes / 1e6);
    }
    PrintFigure(name + "_time_1000_vs_100", times.back() / times.front());
    if (!gappy) PrintFigure("sheet_memory_1000_vs_100", sheets.back().bytes / sheets.front().bytes);
  }
}

}  // namespace faultline
