#include "core/detect/sheet_gains.h"

#include <cmath>

#include "core/math/in_place.h"

namespace faultline {
namespace {

// Multiples of a state's typical variance: that of an unknown start, and the least that is kept.
constexpr double kUnknownStart = 1e6, kVarianceFloor = 1e-10;
// The chain has settled once a scan changes it by less than this share.
constexpr double kSettledChange = 1e-5;

// y += scale a b, on blocks so small that the set-up of Eigen's products would cost more.
template <typename A, typename B, typename Y>
void AddTimes(const A& a, const B& b, Y&& y, double scale = 1) {
  for (Index j = 0; j < b.cols(); ++j) {
    double* __restrict sum = y.data() + j * y.outerStride();
    for (Index k = 0; k < b.rows(); ++k) {
      const double weight = scale * b(k, j);
      if (weight == 0) continue;
      const double* column = a.data() + k * a.outerStride();
      for (Index i = 0; i < a.rows(); ++i) sum[i] += weight * column[i];
    }
  }
}

Eigen::Map<Matrix> BlockAt(Matrix& table, Index position, Index rows) {
  return {table.col(position).data(), rows, table.rows() / rows};
}

Eigen::Map<const Matrix> BlockAt(const Matrix& table, Index position, Index rows) {
  return {table.col(position).data(), rows, table.rows() / rows};
}

// What the noise puts into each state in a few steps, or what the outputs can resolve of it.
Vector TypicalVariances(const SheetModel& sheet) {
  const Matrix &A1 = sheet.A1, &A2 = sheet.A2;
  Matrix precision = sheet.R;
  InvertDefinite(precision);
  const Matrix pushed = sheet.H1 * sheet.H1.transpose() + sheet.H2 * sheet.H2.transpose();
  const Matrix shown = sheet.C.transpose() * precision * sheet.C;
  Matrix driven = pushed, seen = shown;
  for (Index step = 1; step < sheet.states(); ++step) {
    driven = (pushed + A1 * driven * A1.transpose() + A2 * driven * A2.transpose()).eval();
    seen = (shown + A1.transpose() * seen * A1 + A2.transpose() * seen * A2).eval();
  }
  Vector variances(sheet.states());
  for (Index k = 0; k < variances.size(); ++k) {
    variances[k] = std::max(driven(k, k), seen(k, k) > 0 ? 1 / seen(k, k) : 0);
    if (variances[k] == 0) variances[k] = 1;
  }
  return variances;
}

}  // namespace

SheetCovariance::SheetCovariance(const SheetModel& sheet, int width, int band)
    : sheet_(sheet),
      width_(width),
      band_(band),
      n_(sheet.states()),
      q_(sheet.H1.cols()),
      p_(sheet.C.rows()),
      size_(n_ + q_ + band_ * n_),
      scales_(TypicalVariances(sheet)),
      present_(ScanMask::Zero(p_, width_)) {
  const Index window = (band_ + 1) * n_;
  for (const auto& [table, rows] : {std::pair{&noise_, n_ * n_},
                                    {&next_noise_, n_ * n_},
                                    {&next_regression_, n_ * band_ * n_},
                                    {&gains_.regression, n_ * band_ * n_},
                                    {&gains_.whitener, p_ * p_},
                                    {&gains_.seen, n_ * p_},
                                    {&gains_.gain, size_ * p_},
                                    {&gains_.smoother, size_ * 2 * n_},
                                    {&gains_.variances, n_},
                                    {&doubt_, sheet.B1.cols()},
                                    {&lagged_, window * n_}})
    table->setZero(rows, width_);
  for (Matrix* square : {&P_, &N_, &square_}) square->setZero(size_, size_);
  for (Matrix* rows : {&rows_, &next_rows_}) rows->setZero(window, size_);
  weighted_.setZero(size_, 2 * n_);
  through_gain_.setZero(size_, p_);
  innovation_.setZero(2 * p_, p_);
  window_.setZero(window, window);
  Forget();
  if (sheet.P0) next_noise_.colwise() = sheet.P0->reshaped();
}

void SheetCovariance::Forget() {
  started_ = settled_ = false;
  next_regression_.setZero();
  next_noise_.setZero();
  for (Index k = 0; k < n_; ++k)
    next_noise_.row(k * (n_ + 1)).setConstant(kUnknownStart * scales_[k]);
}

bool SheetCovariance::overgrown() const {
  for (Index k = 0; !settled_ && k < n_; ++k) {
    const double start = std::max(kUnknownStart * scales_[k], sheet_.P0 ? (*sheet_.P0)(k, k) : 0);
    if (!(next_noise_.row(k * (n_ + 1)).array() < kUnknownStart * start).all()) return true;
  }
  return false;
}

void SheetCovariance::Step(const ScanMask& present, const Matrix& doubt) {
  const bool same = settled_ && (present == present_).all() && doubt == doubt_;
  if (same && !stale_) return;
  if (!settled_) {
    gains_.regression.swap(next_regression_);
    noise_.swap(next_noise_);
  }
  present_ = present;
  doubt_ = doubt;
  gains_.coupled = std::exchange(started_, true);
  stale_ = false;

  P_.setZero();
  P_.topLeftCorner(n_, n_) = sheet_.edge_P;
  for (Index i = 0; i < width_; ++i) {
    Predict(i);
    Update(i);
  }
  N_.setZero();
  rows_.setZero();
  for (Index i = width_ - 1; i >= 0; --i) Smooth(i);
  settled_ = gains_.coupled;
  for (Index i = 0; i < width_; ++i) settled_ = !Regress(i) && settled_;
}

void SheetCovariance::Advance(Index position, const Matrix& from, Matrix& to) const {
  const Index kept = (band_ - 1) * n_;
  to.leftCols(size_ - kept).setZero();
  to.rightCols(kept) = from.middleCols(n_ + q_, kept);
  AddTimes(from.rightCols(band_ * n_), BlockAt(gains_.regression, position, n_).transpose(),
           to.leftCols(n_));
  to.middleCols(n_ + q_, n_) = to.leftCols(n_);
  if (!gains_.coupled) return;
  AddTimes(from.leftCols(n_), sheet_.A2.transpose(), to.leftCols(n_));
  AddTimes(from.middleCols(n_, q_), sheet_.H2.transpose(), to.leftCols(n_));
}

void SheetCovariance::Retreat(Index position, const Matrix& from, Matrix& to) const {
  const Index kept = (band_ - 1) * n_;
  const auto regression = BlockAt(gains_.regression, position, n_);
  to.setZero();
  to.middleCols(n_ + q_, kept) = from.rightCols(kept);
  AddTimes(from.leftCols(n_), regression, to.rightCols(band_ * n_));
  AddTimes(from.middleCols(n_ + q_, n_), regression, to.rightCols(band_ * n_));
  if (!gains_.coupled) return;
  AddTimes(from.leftCols(n_), sheet_.A2, to.leftCols(n_));
  AddTimes(from.leftCols(n_), sheet_.H2, to.middleCols(n_, q_));
}

void SheetCovariance::Predict(Index position) {
  Advance(position, P_, square_);
  square_.transposeInPlace();
  Advance(position, square_, P_);
  P_.diagonal().segment(n_, q_).setOnes();

  auto noise = window_.topLeftCorner(n_, n_);
  noise = BlockAt(noise_, position, n_);
  for (Index k = 0; gains_.coupled && k < doubt_.rows(); ++k) {
    const auto along = sheet_.B1.col(k), across = sheet_.B2.col(k);
    AddTimes(along, along.transpose(), noise, doubt_(k, position));
    if (position > 0) {
      AddTimes(across, across.transpose(), P_.topLeftCorner(n_, n_), doubt_(k, position - 1));
    } else if (doubt_(k, 0) > 0) {
      auto through_edge = weighted_.col(0).head(n_);
      through_edge.setZero();
      AddTimes(sheet_.A2, sheet_.edge_B.col(k), through_edge);
      AddTimes(through_edge, through_edge.transpose(), P_.topLeftCorner(n_, n_), doubt_(k, 0));
    }
  }
  for (const Index row : {Index{0}, n_ + q_}) {
    for (const Index column : {Index{0}, n_ + q_}) P_.block(row, column, n_, n_) += noise;
  }
}

void SheetCovariance::Update(Index position) {
  auto S = innovation_.topRows(p_);
  through_gain_.setZero();
  AddTimes(P_.leftCols(n_), sheet_.C.transpose(), through_gain_);
  S = sheet_.R;
  AddTimes(sheet_.C, through_gain_.topRows(n_), S);
  for (Index k = 0; k < p_; ++k) {
    if (present_(k, position)) continue;
    S.row(k).setZero();
    S.col(k).setZero();
  }
  innovation_.bottomRows(p_).setIdentity();
  Eliminate(innovation_);

  auto whitener = BlockAt(gains_.whitener, position, p_);
  auto gain = BlockAt(gains_.gain, position, size_);
  auto smoother = BlockAt(gains_.smoother, position, size_);
  whitener = innovation_.bottomRows(p_);
  BlockAt(gains_.seen, position, n_) = sheet_.C.transpose().lazyProduct(whitener);
  gain.setZero();
  AddTimes(through_gain_, whitener, gain);
  AddTimes(gain, gain.transpose(), P_, -1);
  smoother.leftCols(n_) = P_.leftCols(n_);
  smoother.rightCols(n_).setZero();
  AddTimes(P_.leftCols(n_), sheet_.A1.transpose(), smoother.rightCols(n_));
  AddTimes(P_.middleCols(n_, q_), sheet_.H1.transpose(), smoother.rightCols(n_));
}

void SheetCovariance::Discount(Index position, Matrix& rows) {
  auto product = through_gain_.topRows(rows.rows());
  product.setZero();
  AddTimes(rows, BlockAt(gains_.gain, position, size_), product);
  AddTimes(product, BlockAt(gains_.seen, position, n_).transpose(), rows.leftCols(n_), -1);
}

// N_ is the information that the later points of the scan hold about a(position). Block k of rows_,
// times the filtered covariance of a(position), is the smoothed one of m(position + k) with it.
void SheetCovariance::Smooth(Index position) {
  const auto smoother = BlockAt(gains_.smoother, position, size_);
  weighted_.setZero();
  AddTimes(N_, smoother, weighted_);
  for (Index k = 0; k < n_; ++k) {
    gains_.variances(k, position) =
        std::max(0.0, smoother(k, k) - smoother.col(k).dot(weighted_.col(k)));
  }
  next_rows_.bottomRows(band_ * n_) = rows_.topRows(band_ * n_);
  next_rows_.topRows(n_) = -weighted_.rightCols(n_).transpose();
  next_rows_.topLeftCorner(n_, n_) += sheet_.A1;
  next_rows_.block(0, n_, n_, q_) += sheet_.H1;
  auto lagged = BlockAt(lagged_, position, rows_.rows());
  lagged.setZero();
  AddTimes(next_rows_, smoother.rightCols(n_), lagged);
  Discount(position, next_rows_);
  Retreat(position, next_rows_, rows_);

  const auto seen = BlockAt(gains_.seen, position, n_);
  Discount(position, N_);
  N_.transposeInPlace();
  Discount(position, N_);
  AddTimes(seen, seen.transpose(), N_.topLeftCorner(n_, n_));
  Retreat(position, N_, square_);
  square_.transposeInPlace();
  Retreat(position, square_, N_);
}

bool SheetCovariance::Regress(Index position) {
  // The covariance of m(position - lags), ..., m(position), and then its Cholesky factor.
  const Index lags = std::min(band_, position), before = lags * n_;
  auto L = window_.topLeftCorner(before + n_, before + n_);
  for (Index k = 0; k <= lags; ++k) {
    const Index below = (lags + 1 - k) * n_;
    L.block(k * n_, k * n_, below, n_) =
        BlockAt(lagged_, position - lags + k, window_.rows()).topRows(below);
  }
  for (Index k = 0; k < L.rows(); ++k)
    L(k, k) = std::abs(L(k, k)) * (1 + 1e-9) + kVarianceFloor * scales_[k % n_];
  Eliminate(L);

  auto regression = BlockAt(next_regression_, position, n_);
  auto noise = BlockAt(next_noise_, position, n_);
  const auto own = L.bottomRightCorner(n_, n_);
  noise.setZero();
  AddTimes(own, own.transpose(), noise);
  bool changed = false;
  const auto old_noise = BlockAt(noise_, position, n_);
  for (Index k = 0; k < n_; ++k)
    changed = changed || !(std::abs(noise(k, k) - old_noise(k, k)) <= kSettledChange * noise(k, k));

  regression.setZero();
  const auto old_regression = BlockAt(gains_.regression, position, n_);
  for (Index j = before - 1; j >= 0; --j) {
    // The chain has the nearest position first.
    const Index column = (lags - 1 - j / n_) * n_ + j % n_;
    for (Index k = 0; k < n_; ++k) {
      double& weight = L(before + k, j);
      for (Index later = j + 1; later < before; ++later)
        weight -= L(before + k, later) * L(later, j);
      regression(k, column) = weight = L(j, j) > 0 ? weight / L(j, j) : 0;
      const double moved = (weight - old_regression(k, column)) * L(j, j);
      changed = changed || !(std::abs(moved) <= kSettledChange * std::sqrt(noise(k, k)));
    }
  }
  return changed;
}

void SheetCovariance::Transfer(Archive& archive) {
  archive.Transfer(started_);
  archive.Transfer(settled_);
  // Settled gains are worked out again, from the chain that gave them.
  archive.Transfer(settled_ ? gains_.regression : next_regression_);
  archive.Transfer(settled_ ? noise_ : next_noise_);
  if (archive.reading()) stale_ = true;
}

}  // namespace faultline
