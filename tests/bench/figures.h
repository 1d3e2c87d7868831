// The benchmarks. Each prints one "name value" line per figure.
#pragma once

#include <malloc.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <functional>
#include <string>
#include <vector>

namespace faultline {

struct Effort {
  bool quick;
  double seconds;  // To spend on a figure.
};

void MeasureImm(const Effort& effort);
void MeasureStream(const Effort& effort);
void MeasureLatency(const Effort& effort);
void MeasureCores(const Effort& effort);
void MeasurePlacement(const Effort& effort);
void MeasureSheet(const Effort& effort);
void MeasureStore(const Effort& effort);
void MeasureDetectors(const Effort& effort);
void MeasureReplay(const Effort& effort);
void MeasureFleet(const Effort& effort);
void MeasureCluster(const Effort& effort);

inline double HeapBytes() { return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd); }

inline void PrintFigure(const std::string& name, double value) {
  std::printf("%s %.4g\n", name.c_str(), value);
  std::fflush(stdout);
}

class Stopwatch {
 public:
  double Seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

inline double Quantile(std::vector<double> sample, double share) {
  const auto rank = static_cast<ptrdiff_t>(share * static_cast<double>(sample.size()));
  const auto at = std::min(sample.begin() + rank, sample.end() - 1);
  std::nth_element(sample.begin(), at, sample.end());
  return *at;
}

// The median time of each job, in seconds. They take turns, so that a busy spell on the machine
// slows them alike.
inline std::vector<double> MedianTimes(const std::vector<std::function<void()>>& jobs,
                                       double seconds) {
  std::vector<std::vector<double>> times(jobs.size());
  for (const Stopwatch all; times[0].size() < 5 || all.Seconds() < seconds;) {
    for (size_t i = 0; i < jobs.size(); ++i) {
      const Stopwatch one;
      jobs[i]();
      times[i].push_back(one.Seconds());
    }
  }
  std::vector<double> medians(jobs.size());
  for (size_t i = 0; i < jobs.size(); ++i) medians[i] = Quantile(times[i], 0.5);
  return medians;
}

}  // namespace faultline
