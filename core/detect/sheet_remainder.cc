#include "core/detect/sheet_remainder.h"

namespace faultline {
namespace {

// An innovation that is expected to be this many times its settled size says more about the start
// than about faults, and counts as missing.
constexpr double kUnsettledDeviation = 6;

}  // namespace

SheetRemainder::SheetRemainder(const SheetDesign& design)
    : design_(design),
      covariance_(design.sheet, design.sheet.width, design.band),
      healthy_(design.sheet, design.sheet.width, design.band),
      corrected_(healthy_),
      revision_(healthy_),
      search_(design.signatures, design.grid, design.sheet.C.rows(), design.sheet.width,
              design.scans),
      sizes_(Matrix::Zero(design.sheet.width, design.signatures.faults())),
      drive_(design.sheet, design.sheet.width),
      present_(design.sheet.C.rows(), design.sheet.width) {
  healthy_.carried() = corrected_.carried() = design.sheet.x0;
}

void SheetRemainder::Forget() {
  covariance_.Forget();
  for (SheetFilter* filter : {&healthy_, &corrected_}) {
    if (!filter->carried().allFinite()) filter->carried().setZero();
  }
}

void SheetRemainder::AddFaults(const Matrix& sizes) {
  for (Index fault = 0; fault < sizes.cols(); ++fault) {
    for (Index i = 0; i < sizes.rows(); ++i) {
      if (sizes(i, fault) != 0) drive_.AddFault(design_.faults[fault], i, sizes(i, fault));
    }
  }
}

void SheetRemainder::Step(int64_t scan, const SheetDrive& known, const Matrix& doubt) {
  if (scan != search_.window().newest() + 1) search_.Clear(scan - 1);
  // An unstable sheet that has gone unmeasured for long.
  if (covariance_.overgrown() || !corrected_.carried().allFinite()) Forget();
  present_ = known.readings.array().isFinite();
  covariance_.Step(present_, doubt);
  healthy_.Step(gains(), known);
  drive_ = known;
  AddFaults(sizes_);
  corrected_.Step(gains(), drive_);

  const Matrix &whitener = gains().whitener, &settled = design_.settled.whitener;
  for (Index i = 0; i < present_.cols(); ++i) {
    const Index column = ColumnInStrip(i, present_.cols(), settled.cols());
    for (Index k = 0; k < present_.rows(); ++k) {
      const Index diagonal = k * (present_.rows() + 1);
      present_(k, i) = kUnsettledDeviation * whitener(diagonal, i) > settled(diagonal, column) &&
                       std::isfinite(corrected_.whitened()(k, i));
    }
  }
  search_.Open(present_);
  search_.Add(scan, corrected_.whitened());
}

void SheetRemainder::Revise(const Matrix& sizes, int64_t onset, int64_t from) {
  sizes_ += sizes;
  // What was added and taken off again leaves no trace of rounding.
  sizes_ = (sizes_.array().abs() <= 1e-12 * sizes.array().abs()).select(0, sizes_);
  const int64_t newest = search_.window().newest();
  if (onset > newest) return;
  drive_.Clear();
  AddFaults(sizes);
  revision_.carried().setZero();
  // The gains of earlier scans are not kept. The settled ones stand in for them.
  const SheetGains& earlier = covariance_.settled() ? gains() : design_.settled;
  for (int64_t scan = std::max(onset, search_.window().oldest()); scan <= newest; ++scan) {
    revision_.Step(scan == newest ? gains() : earlier, drive_);
    if (scan >= from) search_.Add(scan, revision_.whitened());
  }
  corrected_.Add(revision_);
}

void SheetRemainder::Dissolve(const Matrix& sizes, Index first, Index last) {
  const int64_t next = search_.window().newest() + 1;
  Revise(sizes, next, next);
  corrected_.carried().middleCols(first, last - first + 1) =
      healthy_.carried().middleCols(first, last - first + 1);
}

void SheetRemainder::Transfer(Archive& archive) {
  covariance_.Transfer(archive);
  archive.Transfer(healthy_.carried());
  archive.Transfer(corrected_.carried());
  archive.Transfer(sizes_);
  search_.Transfer(archive);
}

}  // namespace faultline
