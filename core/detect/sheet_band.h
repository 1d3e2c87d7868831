// Settles a sheet's filter, and chooses how wide a band of covariances it keeps.
#pragma once

#include "absl/status/statusor.h"
#include "core/detect/sheet_gains.h"
#include "core/model/field_error.h"

namespace faultline {

struct SettledBand {
  int band = 0;
  SheetGains gains;  // Of a strip, if the sheet is wide.
};

// Doubles the band until doubling it again hardly changes the estimates and innovations of a
// simulated sheet. As the better filter's errors are orthogonal to that change, its mean square is
// what the band costs. Warns if that stays large at the widest band, or at the one that was given.
absl::StatusOr<SettledBand> ChooseBand(const SheetModel& sheet, Warnings& warnings);

}  // namespace faultline
