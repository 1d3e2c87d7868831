// All that watching a sheet needs which depends on the plant alone.
#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/detect/sheet_search.h"
#include "core/model/field_error.h"

namespace faultline {

struct SheetDesign {
  const SheetModel& sheet;
  // The plant's faults, and then a bias of each sensor that it lists none for, with which anything
  // else can be described.
  std::vector<SheetFault> faults;
  int band;
  int scans;           // How many are kept: the window, and some more in which to refine a fault.
  SheetGains settled;  // Of a strip, if the sheet is wide.
  SheetSignatures signatures;
  SheetGrid grid;
  double threshold;
};

// `plant` must outlive the design. Fails with InvalidArgument on a bad option, and with
// FailedPrecondition if the sheet cannot be monitored. Either names the field.
absl::StatusOr<std::unique_ptr<const SheetDesign>> DesignSheet(const Plant& plant,
                                                               Warnings& warnings);

}  // namespace faultline
