#include "client/files/period.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

constexpr double kPeriodTolerance = 0.05;
// Steps this much longer than the usual one are gaps.
constexpr double kLongestStep = 1.75;

double RoundToDigits(double value, int digits) {
  const int exponent = static_cast<int>(std::floor(std::log10(value))) + 1 - digits;
  const double scale = std::pow(10.0, std::abs(exponent));
  return exponent < 0 ? std::round(value * scale) / scale : std::round(value / scale) * scale;
}

// The simplest number within the tolerance, in days, hours, minutes, seconds or hertz.
double Natural(double seconds, double tolerance) {
  const auto close = [&](double other) { return std::abs(other / seconds - 1) <= tolerance; };
  for (int digits = 1; digits < 9; ++digits) {
    for (const double unit : {86400.0, 3600.0, 60.0}) {
      const double whole = std::round(RoundToDigits(seconds / unit, digits + 1)) * unit;
      if (close(whole)) return whole;
    }
    // 15 s and 0.25 s are as round as 20 s.
    for (const double round :
         {RoundToDigits(seconds, digits), RoundToDigits(2 * seconds, digits) / 2}) {
      if (close(round)) return round;
    }
    const double hertz = std::round(RoundToDigits(1 / seconds, digits));
    if (hertz > 1 && close(1 / hertz)) return 1 / hertz;
  }
  return seconds;
}

// The share of steps that are near a multiple of the period.
double ShareOnGrid(const std::vector<double>& steps, double period, double slack) {
  const auto count = std::count_if(steps.begin(), steps.end(), [&](double step) {
    return std::abs(step / period - std::max(std::round(step / period), 1.0)) <= slack;
  });
  return static_cast<double>(count) / static_cast<double>(steps.size());
}

// Where rows share their times: the span between changes of time, over the rows in it.
std::optional<Period> CoarsePeriod(const std::vector<double>& steps, double usual) {
  double span = 0, rows = 0, waiting = 0;
  bool started = false;
  for (const double step : steps) {
    ++waiting;
    if (step == 0) continue;
    if (started && step > 0 && step <= 2.5 * usual) {
      span += step;
      rows += waiting;
    }
    started = true;
    waiting = 0;
  }
  if (10 * std::count(steps.begin(), steps.end(), 0) < std::ssize(steps) || rows < 6 ||
      span < 1.9 * usual || span / rows > 0.8 * usual)
    return std::nullopt;
  const double doubt = std::min(2 / rows, 0.04);
  return Period{Natural(span / rows, std::max(doubt, 0.02)), doubt, usual};
}

}  // namespace

bool Period::Fits(double sample_time) const {
  return std::abs(seconds / sample_time - 1) <= kPeriodTolerance + doubt;
}

std::optional<Period> InferPeriod(const std::vector<double>& steps) {
  if (steps.empty()) return std::nullopt;
  std::vector<double> sorted;
  std::copy_if(steps.begin(), steps.end(), std::back_inserter(sorted),
               [](double step) { return step > 1e-12; });
  if (sorted.empty()) return Period();
  std::sort(sorted.begin(), sorted.end());
  double usual = sorted[(sorted.size() - 1) / 2];
  // Most steps may be gaps.
  if (const double low = sorted[sorted.size() / 8];
      low < 0.6 * usual && sorted.size() >= 8 && ShareOnGrid(sorted, low, 0.05) > 0.9)
    usual = low;
  if (const std::optional<Period> coarse = CoarsePeriod(steps, usual)) return coarse;

  // In a mean of neighbouring steps, jitter cancels.
  const auto begin = std::lower_bound(sorted.begin(), sorted.end(), (2 - kLongestStep) * usual);
  const auto end = std::upper_bound(begin, sorted.end(), kLongestStep * usual);
  const auto count = static_cast<double>(end - begin);
  double mean = 0, variance = 0;
  for (auto step = begin; step != end; ++step) mean += *step / count;
  for (auto step = begin; step != end; ++step) variance += std::pow(*step / mean - 1, 2) / count;
  Period period;
  period.regular = variance < 0.1 && ShareOnGrid(sorted, mean, 0.35) > 0.75 &&
                   count > 0.1 * static_cast<double>(sorted.size());
  if (variance > 1e-3) period.doubt = 0.5 / std::sqrt(count);
  // Steps that are all the same mean what they say. Others come from a clock that aims at less.
  const double most = std::abs(*begin - end[-1]) < 1e-6 * mean ? 1e-6 : 0.04;
  const double tolerance = std::min(std::max(3 * std::sqrt(variance / count), 0.012), most);
  period.seconds = Natural(mean, period.regular || count < 20 ? tolerance : 0.1);
  // A few odd steps among exact ones must not pull it away.
  const auto exact = std::upper_bound(begin, end, usual * (1 + 1e-6)) -
                     std::lower_bound(begin, end, usual * (1 - 1e-6));
  if (static_cast<double>(exact) > 0.9 * count && most > 1e-6 &&
      Natural(usual, 1e-6) == Natural(usual, 1e-3))
    period.seconds = Natural(usual, 1e-6);
  return period;
}

}  // namespace faultline
