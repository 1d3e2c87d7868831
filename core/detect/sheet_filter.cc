#include "core/detect/sheet_filter.h"

#include <array>
#include <cmath>

namespace faultline {
namespace {

using PointValues = std::array<double, kMaxPointSize>;

// y += M x, for an M that is stored by columns, `stride` apart.
inline void AddImage(const double* M, Index rows, Index columns, Index stride, const double* x,
                     double* __restrict y) {
  for (Index j = 0; j < columns; ++j) {
    const double weight = x[j];
    for (Index i = 0; i < rows; ++i) y[i] += M[j * stride + i] * weight;
  }
}

// y += scale M' x
inline void AddPreimage(const double* M, Index rows, Index columns, Index stride, const double* x,
                        double* __restrict y, double scale = 1) {
  for (Index j = 0; j < columns; ++j) {
    double sum = 0;
    for (Index i = 0; i < rows; ++i) sum += M[j * stride + i] * x[i];
    y[j] += scale * sum;
  }
}

}  // namespace

SheetDrive::SheetDrive(const SheetModel& sheet, Index width)
    : along(Matrix::Zero(sheet.states(), width)),
      across(Matrix::Zero(sheet.states(), width + 1)),
      readings(Matrix::Zero(sheet.C.rows(), width)) {}

void SheetDrive::Clear() {
  for (Matrix* part : {&along, &across, &readings}) part->setZero();
}

void SheetDrive::AddFault(const SheetFault& fault, Index position, double size) {
  along.col(position) += size * fault.F1;
  across.col(position + 1) += size * fault.F2;
  readings.col(position) -= size * fault.Kf;
}

SheetFilter::SheetFilter(const SheetModel& sheet, Index width, Index band)
    : sheet_(sheet),
      width_(width),
      band_(band),
      carried_(Matrix::Zero(sheet.states(), width)),
      estimate_(carried_),
      innovations_(Matrix::Zero(sheet.C.rows(), width)),
      whitened_(innovations_),
      chain_((width + band) * sheet.states()) {}

void SheetFilter::Step(const SheetGains& gains, const SheetDrive& drive) {
  if (sheet_.states() == 1 && sheet_.H1.cols() == 1 && sheet_.C.rows() == 1) {
    Sweep<1>(gains, drive);
    SweepBack<1>(gains);
  } else {
    Sweep<0>(gains, drive);
    SweepBack<0>(gains);
  }
  // What has died away must not linger as denormal numbers, which are slow.
  carried_ = (carried_.array().abs() < 1e-150).select(0, carried_);
}

void SheetFilter::Add(const SheetFilter& other) {
  carried_ += other.carried_;
  estimate_ += other.estimate_;
}

template <Index Size>
void SheetFilter::Sweep(const SheetGains& gains, const SheetDrive& drive) {
  const Index n = Size > 0 ? Size : sheet_.states(), q = Size > 0 ? Size : sheet_.H1.cols(),
              p = Size > 0 ? Size : sheet_.C.rows();
  const Index lags = band_ * n, size = n + q + lags;
  chain_.setZero();
  PointValues w{};
  for (Index i = 0; i < width_; ++i) {
    const Index at = ColumnInStrip(i, width_, gains.gain.cols());
    double *x = &estimate_(0, i), *m = &carried_(0, i), *e = &whitened_(0, i);
    double* window = &chain_[(width_ - 1 - i) * n];
    AddImage(&gains.regression(0, at), n, lags, n, window + n, window);
    for (Index k = 0; k < n; ++k)
      x[k] = m[k] + window[k] + (gains.coupled ? drive.across(k, i) : 0);
    if (gains.coupled && i > 0) {
      AddImage(sheet_.A2.data(), n, n, n, x - n, x);
      AddImage(sheet_.H2.data(), n, q, n, w.data(), x);
    }

    PointValues error{};
    AddImage(sheet_.C.data(), p, n, p, x, error.data());
    for (Index k = 0; k < p; ++k) {
      innovations_(k, i) = error[k] = drive.readings(k, i) - error[k];
      if (!(std::abs(error[k]) > 1e-150)) error[k] = 0;
      e[k] = 0;
    }
    AddPreimage(&gains.whitener(0, at), p, p, p, error.data(), e);
    const double* gain = &gains.gain(0, at);
    for (Index k = 0; k < q; ++k) w[k] = 0;
    AddImage(gain, n, p, size, e, x);
    AddImage(gain + n, q, p, size, e, w.data());
    AddImage(gain + n + q, lags, p, size, e, window);

    for (Index k = 0; k < n; ++k) m[k] = drive.along(k, i);
    AddImage(sheet_.A1.data(), n, n, n, x, m);
    AddImage(sheet_.H1.data(), n, q, n, w.data(), m);
  }
}

template <Index Size>
void SheetFilter::SweepBack(const SheetGains& gains) {
  const Index n = Size > 0 ? Size : sheet_.states(), q = Size > 0 ? Size : sheet_.H1.cols(),
              p = Size > 0 ? Size : sheet_.C.rows();
  const Index lags = band_ * n, size = n + q + lags;
  chain_.setZero();
  PointValues x{}, w{};
  for (Index i = width_ - 1; i >= 0; --i) {
    const Index at = ColumnInStrip(i, width_, gains.gain.cols());
    double* window = &chain_[(width_ - 1 - i) * n];
    const auto project = [&](const double* M, Index columns, double* y, double scale) {
      AddPreimage(M, n, columns, size, x.data(), y, scale);
      AddPreimage(M + n, q, columns, size, w.data(), y, scale);
      AddPreimage(M + n + q, lags, columns, size, window, y, scale);
    };
    project(&gains.smoother(0, at), n, &estimate_(0, i), 1);
    project(&gains.smoother(n * size, at), n, &carried_(0, i), 1);

    PointValues e{}, total{};
    for (Index k = 0; k < p; ++k) e[k] = whitened_(k, i);
    project(&gains.gain(0, at), p, e.data(), -1);
    AddImage(&gains.seen(0, at), n, p, n, e.data(), x.data());
    for (Index k = 0; k < n; ++k) total[k] = x[k] + window[k];
    AddPreimage(&gains.regression(0, at), n, lags, n, total.data(), window + n);

    total = std::exchange(x, {});
    w = {};
    if (!gains.coupled) continue;
    AddPreimage(sheet_.A2.data(), n, n, n, total.data(), x.data());
    AddPreimage(sheet_.H2.data(), n, q, n, total.data(), w.data());
  }
}

}  // namespace faultline
