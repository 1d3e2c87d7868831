// What one channel of a log is like, taken by itself.
#pragma once

#include <optional>

#include "core/learn/recording.h"

namespace faultline {

struct ChannelSurvey {
  int64_t values = 0;    // Not counting outliers.
  int64_t outliers = 0;  // Taken as missing.
  double outlier = 0;    // One of them.
  double missing = 0;    // The share of frames, gaps aside.
  int64_t longest_absence = 0;
  double mean = 0, deviation = 0, lowest = 0, highest = 0;

  int levels = 0;           // Distinct values, counted up to 3.
  double step = 0;          // As Rounding finds it, at its coarsest.
  double usual_step = 0;    // Its median.
  double repeats = 0;       // The share of values that equal the one before.
  int hold = 1;             // The frames from one sample to the next, if it changes that regularly.
  int64_t longest_run = 1;  // Of one value.
  double longest_value = 0;
  bool counts = false;  // It only rises, but for being set back.

  bool constant() const { return levels == 1; }
  bool on_off() const { return levels == 2; }
  // Its step, and not noise, is what keeps it at one value.
  bool quantised() const {
    return levels > 2 && hold == 1 && repeats > 0.1 && usual_step > deviation / 30;
  }
  // It keeps one value more often than its step explains, or far longer than its usual repeats do.
  bool rests() const;
};

// Also makes the channel's outliers missing.
ChannelSurvey SurveyChannel(Series& series, Index channel);

// For a channel that the others give almost exactly: the one that it is most like, or itself
// if it is much like none.
std::vector<std::optional<Index>> FindCollinear(const Series& series);

}  // namespace faultline
