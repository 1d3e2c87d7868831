// What is left of a sheet's scans once the faults that have been found are taken out.
//
// Two filters share their gains. One takes the sheet to be healthy. The other takes the faults as
// known inputs, so it does not grow used to them, and their end or a second fault shows in its
// innovations. As the filter is linear, a fault can be added after the event by running it alone.
#pragma once

#include "core/detect/sheet_design.h"

namespace faultline {

class SheetRemainder {
 public:
  // `design` must outlive this. Only construction allocates.
  explicit SheetRemainder(const SheetDesign& design);

  // The state could be anywhere.
  void Forget();
  // Takes a scan whose readings are NaN where missing. `doubt` is as for SheetCovariance. After a
  // jump in `scan`, the window starts empty.
  void Step(int64_t scan, const SheetDrive& known, const Matrix& doubt);
  // Takes out further faults, by position and fault, as if they had been known since `onset`. That
  // may be the scan after the newest. The scans before `from` are left as they are.
  void Revise(const Matrix& sizes, int64_t onset, int64_t from);

  // The same from the next scan on, for faults that have no effect together. From `first` to
  // `last`, the sheet is then as the healthy filter has it.
  void Dissolve(const Matrix& sizes, Index first, Index last);

  const SheetGains& gains() const { return covariance_.gains(); }
  const SheetFilter& healthy() const { return healthy_; }
  const SheetFilter& corrected() const { return corrected_; }
  SheetSearch& search() { return search_; }

  void Transfer(Archive& archive);

 private:
  void AddFaults(const Matrix& sizes);

  const SheetDesign& design_;
  SheetCovariance covariance_;
  SheetFilter healthy_, corrected_, revision_;
  SheetSearch search_;
  Matrix sizes_;  // Of all faults that are taken out.
  SheetDrive drive_;
  ScanMask present_;
};

}  // namespace faultline
