#include "core/detect/test_space.h"

#include <algorithm>
#include <cmath>

#include "core/analyze/parity_filter.h"
#include "core/math/compress.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Of a direction's scale, what is this small is rounding error. So a test stays blind to a fault of
// ten million deviations.
constexpr double kRoundingError = 1e-8;

// The residuals of a pulse of each signal in each frame. Column k * signals + i is signal i in
// frame k.
Matrix Responses(const WindowModel& model, const Matrix& signals, Index frames) {
  Supervisor unwatched;
  ParityFilter filter(model, Matrix(model.rows(), 0), ParityFilter::kNoisy, unwatched);
  Matrix responses(frames * model.rows(), frames * signals.cols());
  Index rows = 0;
  for (Index k = 0; k < frames; ++k) {
    Matrix pulses = Matrix::Zero(model.rows(), responses.cols());
    pulses.middleCols(k * signals.cols(), signals.cols()) = signals;
    const Matrix residuals = filter.Take(pulses);
    responses.middleRows(rows, residuals.rows()) = residuals;
    rows += residuals.rows();
  }
  for (Index j = 0; j < responses.cols(); ++j) {
    if (!filter.HasSeen(j)) responses.col(j).setZero();
  }
  return responses.topRows(rows);
}

}  // namespace

absl::StatusOr<TestSpace> DesignTestSpace(const Plant& plant, int frames) {
  ASSIGN_OR_RETURN(const WindowModel model, MakeWindowModel(plant, {}));
  TestSpace space;
  space.frames = frames;
  std::vector<int> additive;
  for (int i = 0; i < std::ssize(model.listed); ++i) {
    if (plant.faults[model.listed[i].listed].kind != FaultKind::kBias) continue;
    additive.push_back(i);
    space.faults.push_back(model.listed[i].listed);
  }
  const Index channels = model.known.cols();
  const Index width = channels + space.count();
  const Matrix responses =
      Responses(model, SideBySide({model.known, model.Directions(additive)}), frames);

  space.parity.resize(responses.rows(), frames * channels);
  space.pulses.resize(responses.rows(), frames * space.count());
  Vector scales = Vector::Zero(width);
  for (Index k = 0; k < frames; ++k) {
    const auto frame = responses.middleCols(k * width, width);
    scales = scales.cwiseMax(frame.colwise().norm().transpose());
    space.parity.middleCols(k * channels, channels) = frame.leftCols(channels);
    for (Index i = 0; i < space.count(); ++i)
      space.pulses.col(i * frames + k) = frame.col(channels + i);
  }
  space.value_scales = scales.head(channels);
  space.fault_scales = scales.tail(space.count());
  space.steps = space.pulses;
  for (Index j = space.steps.cols() - 1; j > 0; --j) {
    if (j % frames != 0) space.steps.col(j - 1) += space.steps.col(j);
  }
  space.overlaps = space.steps.transpose() * space.steps;
  return space;
}

TestMaker::TestMaker(const TestSpace& space, Index capacity)
    : space_(space),
      basis_(space.parity.rows(), std::min(capacity, space.parity.rows())),
      tests_(space.parity.rows(), space.count()),
      best_(space.count()) {}

// Gram and Schmidt's method, done again if much has cancelled.
void TestMaker::Project(VectorRef direction) {
  for (int pass = 0; pass < 2; ++pass) {
    const double before = direction.squaredNorm();
    for (Index j = 0; j < size_; ++j) direction -= basis_.col(j).dot(direction) * basis_.col(j);
    if (direction.squaredNorm() > before / 100) return;
  }
}

void TestMaker::Extend(ConstVectorRef direction, double scale) {
  if (size_ == basis_.cols()) return;
  auto added = basis_.col(size_);
  added = direction;
  Project(added);
  const double length = added.norm();
  if (!(length > kRoundingError * scale)) return;
  added /= length;
  ++size_;
}

void TestMaker::Ignore(absl::Span<const Index> values) {
  size_ = 0;
  for (const Index value : values)
    Extend(space_.parity.col(value), space_.value_scales[value % space_.channels()]);
  ignored_ = size_;
}

void TestMaker::Decouple(FaultSet faults) {
  decoupled_ = faults;
  size_ = ignored_;
  ForEach(faults, [&](Index fault) {
    for (Index k = 0; k < space_.frames; ++k)
      Extend(space_.pulses.col(fault * space_.frames + k), space_.fault_scales[fault]);
  });
  shown_ = 0;
  best_.setZero();
  for (Index fault = 0; fault < space_.count(); ++fault) {
    if (Holds(faults, Only(fault))) continue;
    auto test = tests_.col(fault);
    test = space_.Constant(fault);
    Project(test);
    const double length = test.norm();
    if (!(length > 1e4 * kRoundingError * space_.fault_scales[fault])) continue;
    test /= length;
    best_[fault] = length * length;
    shown_ |= Only(fault);
  }
}

FaultSet TestMaker::BlindTo(Index fault) const {
  FaultSet blind = decoupled_;
  for (Index other = 0; other < space_.count(); ++other) {
    bool moved = false;
    for (Index k = 0; k < space_.frames && !moved; ++k) {
      const double response = space_.pulses.col(other * space_.frames + k).dot(Test(fault));
      moved = std::abs(response) > 10 * kRoundingError * space_.fault_scales[other];
    }
    if (!moved) blind |= Only(other);
  }
  return blind;
}

}  // namespace faultline
