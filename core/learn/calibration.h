// Sets the limits of the fading tests (core/detect/fading_tests.h) from held-out innovations.
//
// A test's limit is the larger of its peak and the quantile of a gamma distribution with its mean
// and variance, and never below what white Gaussian innovations need. It is widened for the error
// of so short an estimate, and a mean's also for how far the mean has wandered between folds. Then
// each fold is judged by the limits from the others, and all are scaled up if the rate is not kept.
#pragma once

#include <vector>

#include "core/learn/held_out.h"

namespace faultline {

struct Calibration {
  std::vector<int> windows;
  Matrix limits;  // As FadingTests::values.
  double held_out_rate = 0;
  // The tests behave as they would on white Gaussian innovations.
  bool textbook = false;
  // The ratio to the limits through the series: its peak in each of some equal stretches.
  std::vector<double> peaks;
};

// What it takes to see a few alarms at this rate. Below that, limits are extrapolated.
double FramesToMeasure(double rate);

// An output with 1 in `drifts`, and not 0, may drift at any slow pace. A plant that has one has
// also shown less of itself than the number of frames suggests. The result is void if the job is
// cancelled.
Calibration Calibrate(const HeldOut& held_out, double rate, const Vector& drifts,
                      Supervisor& supervisor);

}  // namespace faultline
