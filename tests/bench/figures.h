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

// `seconds` is how long to spend on each figure.
void MeasureImm(double seconds);
void MeasureDiagnoser(double seconds);
void MeasureStream(double seconds);
void MeasureSheet(double seconds);
void MeasureStore(double seconds);
void MeasureCluster(double seconds);
// `limit` is that of each search, in seconds.
void MeasurePlacement(double seconds, double limit);

inline double HeapBytes() { return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd); }

inline void PrintFigure(const std::string& name, double value) {
  std::printf("%s %.4g\n", name.c_str(), value);
  std::fflush(stdout);
}

// The median time of each job, in seconds. They take turns, so that a busy spell on the machine
// slows them alike.
inline std::vector<double> MedianTimes(const std::vector<std::function<void()>>& jobs,
                                       double seconds) {
  using Clock = std::chrono::steady_clock;
  std::vector<std::vector<double>> times(jobs.size());
  const auto end = Clock::now() + std::chrono::duration<double>(seconds);
  while (times[0].size() < 5 || Clock::now() < end) {
    for (size_t i = 0; i < jobs.size(); ++i) {
      const auto start = Clock::now();
      jobs[i]();
      times[i].push_back(std::chrono::duration<double>(Clock::now() - start).count());
    }
  }
  std::vector<double> medians;
  for (std::vector<double>& sample : times) {
    std::sort(sample.begin(), sample.end());
    medians.push_back(sample[sample.size() / 2]);
  }
  return medians;
}

}  // namespace faultline
