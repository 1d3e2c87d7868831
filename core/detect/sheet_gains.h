// The covariance half of the two-dimensional Kalman filter: what does not depend on the values.
//
// A point hands m = A1 x + H1 w on to the next scan. The errors of m along a scan are correlated.
// Their covariances are kept as they are up to `band` positions apart, and continued beyond that as
// a Markov chain of that order. Unlike a covariance that is cut off, this is always positive
// semidefinite and has long tails; with a band of width - 1 it is exact.
//
// A scan is then an ordinary Kalman filter across the width, on the vector
//
//   a(i) = [x(i); w(i); the errors of m(i), m(i-1), ..., m(i-band+1) from the scan before],
//
// and a Bryson-Frazier smoother back, whose covariances give the next chain.
#pragma once

#include "core/detect/archive.h"
#include "core/model/sheet.h"

namespace faultline {

// Outputs x positions.
using ScanMask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

// The gains of one scan. Each has a column per position, which holds a matrix by its columns.
struct SheetGains {
  bool coupled = true;  // False in a first scan, whose states are all given by the boundary.
  Matrix regression;    // States x (band states): the error of m(i) from those before it.
  Matrix whitener;      // Outputs x outputs: its transpose whitens the innovation. 0 where missing.
  Matrix seen;          // States x outputs: C' whitener.
  Matrix gain;          // Size of a x outputs, for the whitened innovation.
  Matrix smoother;      // Size of a x (2 states): the filtered covariance of a with x and with m.
  Matrix variances;     // States: of the error of x, given the whole scan.
};

// The gains of a narrow strip serve a wider sheet: its halves at the edges, its middle in between.
inline Index ColumnInStrip(Index position, Index width, Index strip) {
  return position < strip / 2 ? position : std::max(strip / 2, position - (width - strip));
}

class SheetCovariance {
 public:
  // `sheet` must outlive this. `width` may be less than its own. Only construction allocates.
  SheetCovariance(const SheetModel& sheet, int width, int band);

  // The next scan is a first one, in which the state could be anywhere.
  void Forget();
  // Goes on to a scan with these outputs. `doubt` is inputs x positions: the variance of each input
  // that is not known for sure. While the gains have settled and neither changes, this costs
  // little.
  void Step(const ScanMask& present, const Matrix& doubt);

  const SheetGains& gains() const { return gains_; }
  bool settled() const { return settled_; }
  // The errors have grown far beyond those of an unknown start, as an unstable sheet's can.
  bool overgrown() const;

  void Transfer(Archive& archive);

 private:
  void Predict(Index position);
  void Update(Index position);
  void Smooth(Index position);
  // Returns whether that position's link of the chain has changed.
  bool Regress(Index position);
  // to = from T', and to = from T, where T carries a from the position before to this one.
  void Advance(Index position, const Matrix& from, Matrix& to) const;
  void Retreat(Index position, const Matrix& from, Matrix& to) const;
  // rows = rows (I - gain seen')
  void Discount(Index position, Matrix& rows);

  const SheetModel& sheet_;
  const Index width_, band_, n_, q_, p_, size_;
  const Vector scales_;  // A typical variance for each state.

  // The chain before the last scan, and after it.
  Matrix noise_, next_regression_, next_noise_;
  bool started_ = false, settled_ = false, stale_ = false;
  ScanMask present_;
  Matrix doubt_;
  SheetGains gains_;

  // Covariances of m(i), ..., m(i + band) with m(i), per position.
  Matrix lagged_;
  Matrix P_, N_, square_, rows_, next_rows_, weighted_, through_gain_, innovation_, window_;
};

}  // namespace faultline
