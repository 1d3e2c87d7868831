#include "core/detect/onset_window.h"

#include <algorithm>

#include "core/detect/filter_point.h"
#include "core/math/in_place.h"

namespace faultline {

void Age(VectorRef by_hypothesis, Index directions) {
  double* first = by_hypothesis.data();
  std::copy_backward(first, first + by_hypothesis.size() - directions,
                     first + by_hypothesis.size());
  std::fill_n(first, directions, 0);
}

OnsetWindow::OnsetWindow(const FilterDesign& filter, const SignatureTable& table, Spares& spares)
    : filter_(filter),
      table_(table),
      spares_(spares),
      outputs_(filter.model.outputs()),
      scores_(table.hypotheses()),
      tracer_(filter.model),
      sequence_(outputs_, table.window),
      adjoint_(filter.model.states()),
      carried_(filter.model.states()),
      innovation_weights_(outputs_),
      output_weights_(outputs_) {
  if (filter.model.equations) {
    Local local{{}, table.Bf, table.Df};
    local.model.A = filter.model.A;
    local.model.C = filter.model.C;
    locals_.assign(table.window, local);
  }
  spares_.Stock([&] { return MakeNextLags(); });
  Clear();
}

void OnsetWindow::FitStorage() {
  if (settled() == (traced_.history.cols() == 0)) return;
  if (settled()) return spares_.Return(traced_);
  traced_ = spares_.Take([&] {
    const Index rows = table_.hypotheses();
    return Traced{Vector(rows), Matrix(rows, outputs_), Matrix(rows, filter_.model.states()),
                  Matrix(filter_.settled_correction.rows(), outputs_ * table_.window)};
  });
}

void OnsetWindow::Clear() {
  frames_ = settled_frames_ = 0;
  FitStorage();
  scores_.setZero();
  traced_.information.setZero();
  traced_.lags.setZero();
}

void OnsetWindow::Advance(const HealthyFilter& filter, const Vector& innovation) {
  tracer_.set_model(filter.model());
  const bool upset = settled() && !filter.used_settled();
  frames_ = std::min(frames_ + 1, table_.window);
  settled_frames_ = filter.used_settled() ? std::min(settled_frames_ + 1, table_.window) : 0;
  FitStorage();
  if (upset) {
    traced_.information = table_.information;
    traced_.lags = table_.lags;
    for (Index age = 0; age < table_.window; ++age) Stored(age) = filter_.settled_correction;
  }
  if (!settled()) {
    newest_ = (newest_ + 1) % table_.window;
    Stored(0) = filter.correction();
    if (!locals_.empty()) KeepLocal(filter);
    Trace(filter.correction());
  }
  Age(scores_, table_.directions());
  AddProduct(signatures(), innovation, scores_);
}

void OnsetWindow::KeepLocal(const HealthyFilter& filter) {
  const LocalModel& now = filter.point()->local();
  Local& kept = locals_[Slot(0)];
  kept.model.A = now.model().A;
  kept.model.C = now.model().C;
  for (Index d = 0; d < table_.directions(); ++d) {
    kept.Bf.col(d) = now.Bf().col(table_.members[d][0].fault);
    kept.Df.col(d) = now.Df().col(table_.members[d][0].fault);
  }
}

void OnsetWindow::Trace(ConstMatrixRef correction) {
  // The recursion of signature.h for all hypotheses at once, a column of numbers at a time.
  const Index directions = table_.directions();
  const Index live = frames_ * directions;
  const Index older = live - directions;
  NextLags next = spares_.Take([&] { return MakeNextLags(); });
  auto lags = next.values.topRows(live);
  auto signatures = traced_.signatures.topRows(live);
  next.values.setZero();
  traced_.signatures.setZero();
  for (Index row = 0; row < live; row += directions) {
    if (row > 0) lags.middleRows(row, directions) = Bf().transpose();
    signatures.middleRows(row, directions) = Df().transpose();
  }
  AddProductWithTranspose(traced_.lags.topRows(older), tracer_.model().A, lags.bottomRows(older));
  AddProductWithTranspose(lags, tracer_.model().C, signatures);
  // The whitening is lower triangular, so going backwards it can work in place.
  for (Index i = outputs_ - 1; i >= 0; --i) {
    signatures.col(i) *= correction(i, i);
    AddProductWithTranspose(signatures.leftCols(i), correction.block(i, 0, 1, i),
                            signatures.middleCols(i, 1));
  }
  AddProductWithTranspose(signatures, GainOf(correction), lags, -1);
  traced_.lags.swap(next.values);
  spares_.Return(next);
  Age(traced_.information, directions);
  for (Index i = 0; i < outputs_; ++i)
    traced_.information.head(live) += signatures.col(i).cwiseAbs2();
}

double OnsetWindow::Peak() const {
  if (settled() || scores_.size() == 0)
    return LargestWeightedSquare(scores_.data(), table_.weights.data(), scores_.size());
  return (traced_.information.array() > table_.floors.array())
      .select(scores_.array().square() / traced_.information.array(), 0)
      .maxCoeff();
}

Eigen::Ref<const Matrix> OnsetWindow::Correction(Index age) const {
  if (settled()) return filter_.settled_correction;
  return traced_.history.middleCols(Slot(age) * outputs_, outputs_);
}

void OnsetWindow::Examine(Index hypothesis, VectorRef lag, VectorRef signature,
                          VectorRef products) {
  const Index directions = table_.directions();
  const Index direction = hypothesis % directions;
  const Index onset_age = hypothesis / directions;
  lag.setZero();
  sequence_.setZero();
  for (Index age = onset_age; age >= 0; --age) {
    tracer_.set_model(ModelAt(age));
    if (age < onset_age) tracer_.Predict(Bf(age).col(direction), lag);
    tracer_.Correct(Correction(age), Df(age).col(direction), lag, sequence_.col(age));
  }
  signature = sequence_.col(0);

  // The product with a signature is linear in the fault's value at each frame. One pass of the
  // adjoint recursion, from now backwards, gives those weights, and a step sums them from its
  // onset.
  products.setZero();
  adjoint_.setZero();
  for (Index age = 0; age < frames_; ++age) {
    const Eigen::Ref<const Matrix> correction = Correction(age);
    carried_.setZero();
    const Index later = std::max<Index>(age - 1, 0);
    AddTransposedProduct(ModelAt(later).A, adjoint_, carried_);
    innovation_weights_ = sequence_.col(age);
    AddTransposedProduct(GainOf(correction), carried_, innovation_weights_, -1);
    output_weights_.setZero();
    AddTransposedProduct(WhiteningOf(correction), innovation_weights_, output_weights_);

    auto sums = products.segment(age * directions, directions);
    if (age > 0) sums = products.segment((age - 1) * directions, directions);
    AddTransposedProduct(Df(age), output_weights_, sums);
    AddTransposedProduct(Bf(later), adjoint_, sums);
    adjoint_ = carried_;
    AddTransposedProduct(ModelAt(age).C, output_weights_, adjoint_);
  }
}

void OnsetWindow::Transfer(Archive& archive) {
  archive.Transfer(frames_, 0, table_.window);
  archive.Transfer(settled_frames_, 0, frames_);
  archive.Transfer(scores_);
  FitStorage();
  if (settled()) return;
  archive.Transfer(traced_.information);
  archive.Transfer(traced_.lags);
  for (Index age = 0; age < frames_; ++age) archive.Transfer(Stored(age));
  for (Index age = 0; age < frames_ && !locals_.empty(); ++age) {
    Local& local = locals_[Slot(age)];
    for (Matrix* M : {&local.model.A, &local.model.C, &local.Bf, &local.Df}) archive.Transfer(*M);
  }
}

}  // namespace faultline
