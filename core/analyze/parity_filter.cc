#include "core/analyze/parity_filter.h"

#include <algorithm>

#include "core/math/compress.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

// map d = now x + next x' + map noise, where the first x.size() rows of `next` can be inverted, and
// the rest are zero.
struct Reduced {
  Matrix next, now, map;
};

// A combination of states that no row holds at the next frame is as free as a decoupled fault, so
// it is eliminated in the same way, until there is none.
Reduced Reduce(const WindowModel& model, Matrix free, Supervisor& supervisor) {
  Reduced form{model.next, model.now, Matrix::Identity(model.rows(), model.rows())};
  do {
    const Index states = form.now.cols();
    Matrix rows = SideBySide({free, form.next, form.now, form.map});
    const Index left = rows.rows() - CompressRows(rows, free.cols(), supervisor.AsStop());
    const auto kept = rows.bottomRightCorner(left, 2 * states + model.rows());
    Matrix columns = SideBySide(
        {kept.leftCols(states).transpose(), kept.middleCols(states, states).transpose()});
    const Index held = CompressRows(columns, left, supervisor.AsStop());
    form = {columns.topLeftCorner(held, left).transpose(),
            columns.topRightCorner(held, left).transpose(), kept.rightCols(model.rows())};
    free = columns.bottomRightCorner(states - held, left).transpose();
  } while (free.cols() > 0 && !supervisor.Cancelled());

  if (supervisor.Cancelled()) return form;
  const Index states = form.now.cols();
  Matrix rows = SideBySide({form.next, form.now, form.map});
  Matrix padded = Matrix::Zero(std::max(rows.rows(), states), rows.cols());
  padded.topRows(rows.rows()) = rows;
  CompressRows(padded, states, supervisor.AsStop());
  return {padded.leftCols(states), padded.middleCols(states, states),
          padded.rightCols(model.rows())};
}

// Far below any real noise, and far above what rounding leaves of the largest.
double NoiseFloor(const NoiseModel& noise) {
  double least = kInfinity;
  double most = 0;
  for (Index i = 0; i < noise.D.rows(); ++i) {
    const double deviation = noise.D.row(i).norm();
    if (deviation > 0) least = std::min(least, deviation);
    most = std::max(most, deviation);
  }
  return most > 0 ? std::max(1e-6 * least, 1e-12 * most) : 1;
}

Matrix OrthonormalBasis(const Matrix& M, Supervisor& supervisor) {
  Matrix rows = SideBySide({M, Matrix::Identity(M.rows(), M.rows())});
  const Index rank = CompressRows(rows, M.cols(), supervisor.AsStop());
  return rows.topRightCorner(rank, M.rows()).transpose();
}

}  // namespace

ParityFilter::ParityFilter(const WindowModel& model, const Matrix& decoupled, Noise noise,
                           Supervisor& supervisor)
    : supervisor_(supervisor) {
  const Index rows = model.rows();
  const NoiseModel white{{}, Matrix(0, rows), Matrix(rows, 0), Matrix::Identity(rows, rows), {}};
  const NoiseModel& source = noise == kNoiseFree ? white : model.noise;
  const Matrix free = noise == kNoiseFree ? SideBySide({decoupled, model.noise.D}) : decoupled;
  const Reduced form = Reduce(model, UnitColumns(free), supervisor);
  if (supervisor.Cancelled()) return;

  const Index own = form.now.cols();
  const Index past = source.A.rows();
  const Index outputs = form.now.rows() - own;
  const bool floored = noise == kPartlyNoisy || noise == kBlurred;
  const Matrix solved = SolveCompressed(
      SideBySide({form.next.topRows(own), -form.now.topRows(own), form.map.topRows(own)}),
      supervisor.AsStop());
  A_ = Matrix::Zero(own + past, own + past);
  B_ = Matrix::Zero(own + past, rows);
  G_ = Matrix::Zero(own + past, source.D.cols() + (floored ? outputs : 0));
  H_ = Matrix::Zero(outputs, G_.cols());
  B_.topRows(own) = solved.rightCols(rows);
  A_.topRows(own) = SideBySide({solved.leftCols(own), -B_.topRows(own) * source.C});
  A_.bottomRightCorner(past, past) = source.A;
  G_.topLeftCorner(own, source.D.cols()) = -B_.topRows(own) * source.D;
  G_.bottomLeftCorner(past, source.D.cols()) = source.B;
  D_ = -form.map.bottomRows(outputs);
  C_ = SideBySide({form.now.bottomRows(outputs), -D_ * source.C});
  H_.leftCols(source.D.cols()) = -D_ * source.D;
  if (floored)
    H_.rightCols(outputs).diagonal().setConstant((noise == kBlurred ? 30 : 1) * NoiseFloor(source));

  unknown_ = Matrix::Identity(own + past, own);
  spread_ = Matrix::Zero(own + past, own + past);
  spread_.bottomLeftCorner(past, source.start.cols()) = source.start;
}

// Spends some outputs on the unknown directions that they show. Both arguments have columns for the
// noise, and then for [m; d].
void ParityFilter::FindState(Matrix& outputs, Matrix& states) {
  Matrix directions = SideBySide({(C_ * unknown_).transpose(), unknown_.transpose()});
  const Index shown = CompressRows(directions, C_.rows(), supervisor_.AsStop());
  if (shown == 0) {
    searching_ = false;
    return;
  }
  const Matrix moved = A_ * directions.rightCols(A_.rows()).transpose();
  Matrix rows = SideBySide({directions.topLeftCorner(shown, C_.rows()).transpose(), outputs});
  CompressRows(rows, shown, supervisor_.AsStop());
  if (supervisor_.Cancelled()) return;
  states -= moved.leftCols(shown) * SolveCompressed(rows.topRows(shown), supervisor_.AsStop());
  outputs = rows.bottomRightCorner(C_.rows() - shown, outputs.cols());
  unknown_ = OrthonormalBasis(moved.rightCols(moved.cols() - shown), supervisor_);
}

void ParityFilter::Advance() {
  const Index size = A_.rows();
  const Index noises = size + G_.cols();
  Matrix outputs = SideBySide({C_ * spread_, H_, C_, D_});
  Matrix states = SideBySide({A_ * spread_, G_, A_, B_});
  if (searching_ && !supervisor_.Cancelled()) FindState(outputs, states);
  if (supervisor_.Cancelled()) return;
  // What lies along an unknown direction says nothing, and might grow without bound.
  states -= unknown_ * (unknown_.transpose() * states);

  strained_ = strained_ || states.rightCols(B_.cols()).norm() > 1e8 ||
              (searching_ && states.norm() > 1e11 * (1 + H_.norm()));

  const Index count = outputs.rows();
  Matrix array = Matrix::Zero(std::max(noises, count + size), count + size);
  array.topLeftCorner(noises, count) = outputs.leftCols(noises).transpose();
  array.topRightCorner(noises, size) = states.leftCols(noises).transpose();
  Triangularize(array, supervisor_.AsStop());
  step_ = {.innovation = outputs.rightCols(size + B_.cols()),
           .prediction = states.rightCols(size + B_.cols()),
           .gain = array.topRightCorner(count, size).transpose(),
           .root = array.topLeftCorner(count, count).transpose()};
  const Matrix spread = array.block(count, count, size, size).transpose();
  settled_ = !searching_ && ((spread - spread_).colwise().norm().array() <=
                             1e-14 * spread.colwise().norm().array())
                                .all();
  spread_ = spread;
}

Matrix ParityFilter::Take(const Matrix& d) {
  if (largest_signal_.size() == 0) {
    mean_ = Matrix::Zero(A_.rows(), d.cols());
    largest_signal_ = largest_innovation_ = Vector::Zero(d.cols());
  }
  if (!settled_ && !supervisor_.Cancelled()) Advance();
  if (supervisor_.Cancelled()) return Matrix::Zero(0, d.cols());
  Matrix both(A_.rows() + d.rows(), d.cols());
  both.topRows(A_.rows()) = mean_;
  both.bottomRows(d.rows()) = d;
  Matrix residuals = step_.innovation * both;
  largest_signal_ = largest_signal_.cwiseMax(d.colwise().norm().transpose());
  largest_innovation_ = largest_innovation_.cwiseMax(residuals.colwise().norm().transpose());
  step_.root.triangularView<Eigen::Lower>().solveInPlace(residuals);
  mean_ = step_.prediction * both - step_.gain * residuals;
  return residuals;
}

bool ParityFilter::HasSeen(Index signal) const {
  return largest_innovation_[signal] > 10 * kRankTolerance * largest_signal_[signal];
}

ParityFilter::Noise ClassifyNoise(const WindowModel& model, Index frames, Supervisor& supervisor) {
  if (!model.may_be_noise_free) return ParityFilter::kNoisy;
  if (model.coloured()) return ParityFilter::kPartlyNoisy;
  const Matrix nothing = Matrix::Zero(model.rows(), 1);
  ParityFilter filter(model, nothing, ParityFilter::kNoiseFree, supervisor);
  for (Index k = 0; k < std::min(frames, model.states() + 1) && !supervisor.Cancelled(); ++k) {
    if (filter.Take(nothing).rows() > 0) return ParityFilter::kPartlyNoisy;
  }
  return ParityFilter::kNoisy;
}

double ParityOperations(const WindowModel& model, Index signals) {
  const auto size = static_cast<double>(model.rows() + model.noise.A.rows());
  return 4 * size * size * (size + static_cast<double>(signals)) + 2e4;
}

}  // namespace faultline
