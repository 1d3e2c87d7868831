// The threshold at which a healthy sheet spends a given share of its scans in alarm.
//
// Each box of the grid passes a threshold as a chi-square variable does, but boxes that are close
// in position, width, onset or time, or are of similar faults, pass it together. Each box is
// therefore counted only as far as it is unlike its neighbours (the Poisson clumping heuristic),
// and weighted with the scans that it takes for the evidence of such an alarm to fade.
#pragma once

#include "core/detect/sheet_search.h"

namespace faultline {

// An alarm is withdrawn once its support is below this share of the threshold. A true fault gathers
// support, so the share rises with the scans since it was found.
inline double SheetWithdrawal(int64_t scans) {
  return std::min(0.5 + static_cast<double>(scans) / 250, 0.9);
}
// The scans for which an alarm stays open after its fault has gone, at the least.
inline constexpr int kSheetLinger = 3;

double SheetThreshold(const SheetSignatures& signatures, const SheetGrid& grid, int width,
                      double false_alarm_rate);

}  // namespace faultline
