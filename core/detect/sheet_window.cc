#include "core/detect/sheet_window.h"

#include <cmath>

namespace faultline {
namespace {

constexpr int kMostClimbs = 12;

// 1, 2, 3, 4, 6, 9, ...
int64_t LongerStep(int64_t step) { return step + std::max<int64_t>(step / 2, 1); }

}  // namespace

double FittedBox::merit() const { return fit.support() - 2 * std::log(box.width()); }

SheetWindow::SheetWindow(const SheetSignatures& signatures, Index outputs, Index width, Index scans)
    : signatures_(signatures),
      width_(static_cast<int>(width)),
      values_(Matrix::Zero(outputs * width, scans)),
      present_(values_),
      complete_(scans),
      response_(signatures.MakeResponse()) {}

void SheetWindow::Clear(int64_t newest) {
  newest_ = newest;
  values_.setZero();
  present_.setZero();
  std::fill(complete_.begin(), complete_.end(), false);
}

void SheetWindow::Open(const ScanMask& present) {
  const Index column = Column(++newest_);
  values_.col(column).setZero();
  present_.col(column) = present.reshaped().cast<double>();
  complete_[column] = present.all();
}

void SheetWindow::Restore(const SheetWindow& other, const SheetResponse& response, int64_t onset,
                          double size) {
  newest_ = other.newest_;
  values_ = other.values_;
  present_ = other.present_;
  complete_ = other.complete_;
  const Index from = response.from, rows = response.to - from;
  for (int64_t scan = std::max(onset, oldest()); scan <= newest_; ++scan) {
    Values(scan).segment(from, rows) +=
        size * response.At(scan - onset).cwiseProduct(Present(scan).segment(from, rows));
  }
}

SheetFit SheetWindow::Fit(const SheetResponse& response, int64_t onset, int64_t from) const {
  SheetFit fit;
  const Index row = response.from, rows = response.to - row;
  const int64_t first = std::max({onset, from, oldest()});
  double energy = 0;
  for (int64_t scan = first, column = Column(first); scan <= newest_; ++scan) {
    const auto signature = response.At(scan - onset);
    if (scan == first || scan - onset < response.values.cols()) energy = signature.squaredNorm();
    fit.score += signature.dot(values_.col(column).segment(row, rows));
    fit.information += complete_[column]
                           ? energy
                           : signature.cwiseAbs2().dot(present_.col(column).segment(row, rows));
    if (++column == values_.cols()) column = 0;
  }
  return fit;
}

SheetFit SheetWindow::Fit(const SheetBox& box) {
  signatures_.Respond(box, newest_ - box.onset, response_);
  return FitIfShown(box);
}

SheetFit SheetWindow::FitIfShown(const SheetBox& box) const {
  const SheetFit fit = Fit(response_, box.onset);
  const double scan = response_.At(newest_ - box.onset).squaredNorm();
  return fit.information * box.width() < kLeastShown * scan ? SheetFit() : fit;
}

FittedBox SheetWindow::Refine(const SheetBox& start) {
  FittedBox best{start, Fit(start)};
  const auto offer = [&](const FittedBox& other) {
    if (other.merit() > best.merit()) best = other;
  };
  const auto move = [&](SheetBox box, int first, int last, int later) {
    box = {box.fault, box.first + first, box.last + last, box.onset + later};
    if (box.first >= 0 && box.first <= box.last && box.last < width_ && box.onset >= oldest() &&
        box.onset <= newest_)
      offer({box, Fit(box)});
  };
  for (int climb = 0; climb < kMostClimbs; ++climb) {
    const SheetBox before = best.box;
    // A fault of the state shows a scan or a position after it acts.
    for (const int side : {-1, 0, 1}) {
      move(before, side, side, side == 0 ? -1 : 0);
      if (side != 0) move(before, side, side, -side);
    }
    const SheetBox wide = best.box;
    if (wide.width() > 1) {
      move(wide, 0, 1 - wide.width(), 0);
      move(wide, wide.width() - 1, 0, 0);
    }
    for (const bool left : {true, false}) {
      const SheetBox box = best.box;
      for (int step = 1; step <= box.width() + 1; step = static_cast<int>(LongerStep(step))) {
        for (const int by : {-step, step}) move(box, left ? by : 0, left ? 0 : by, 0);
      }
    }
    SheetBox box = best.box;
    const int64_t onset = box.onset, farthest = newest_ - onset + 4;
    signatures_.Respond(box, newest_ - onset + farthest, response_);
    for (int64_t step = 1; step <= farthest; step = LongerStep(step)) {
      for (const int64_t by : {-step, step}) {
        box.onset = onset + by;
        if (box.onset >= oldest() && box.onset <= newest_) offer({box, FitIfShown(box)});
      }
    }
    if (best.box == before) break;
  }
  return best;
}

void SheetWindow::Transfer(Archive& archive) {
  archive.Transfer(newest_);
  archive.Require(newest_ >= -1);
  for (Index column = 0; column < values_.cols(); ++column) {
    for (Index row = 0; row < values_.rows(); ++row) {
      double value = present_(row, column) > 0 ? values_(row, column) : std::nan("");
      archive.Transfer(value);
      present_(row, column) = std::isnan(value) ? 0 : 1;
      values_(row, column) = std::isnan(value) ? 0 : value;
    }
    complete_[column] = present_.col(column).minCoeff() > 0;
  }
}

}  // namespace faultline
