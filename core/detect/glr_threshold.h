// The GLR's threshold for a given share of healthy frames in alarm.
//
// Each hypothesis alone is chi-square with one degree of freedom, but their maximum is not, and a
// false alarm lasts. So the share is written as
//
//   hypotheses x P(chi-square > h) x (frames of alarm per hypothesis above h)
//
// and the last factor is measured: in seeded white noise, one hypothesis is forced above h, and the
// alarm that follows is played out. No rare event has to be waited for, so the cost is the same at
// any rate.
#pragma once

#include <cstdint>

#include "core/detect/signature.h"

namespace faultline {

// An alarm that was raised above `threshold` lasts while its statistic stays above this level. It
// starts at a third of the threshold, so that a marginal fault does not chatter, and rises with the
// step's age, so that a false alarm ends even where the filter absorbs the fault and no more
// evidence comes. The statistic of a visible fault grows faster.
double HoldLevel(double threshold, int64_t age, int window);

// Aims at 0.6 of `false_alarm_rate`, so that the error of the estimate stays within the budget.
double CalibrateThreshold(const SignatureTable& table, double false_alarm_rate);

}  // namespace faultline
