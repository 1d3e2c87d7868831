#include "core/detect/fir_window.h"

#include <algorithm>
#include <cmath>

#include "core/detect/signature.h"
#include "core/math/decompositions.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

// In resolutions: a motion that the window sees less of is unobservable, and a residual that is
// smaller is rounding error.
constexpr double kUnseen = 1e-7;
constexpr double kNegligible = 1e-5;
// Missing values cost their number squared.
constexpr Index kMostMissing = 256;

// What an error of the observer, or of one value at the first frame, leaves in the frames from
// then.
struct Response {
  Vector signatures;  // Frames x outputs.
  Matrix lags;        // A column per frame.
};

Response Trace(const FilterDesign& filter, Vector lag, Vector error, Vector push, Index frames) {
  const Index m = error.size();
  Response response{Vector(frames * m), Matrix(lag.size(), frames)};
  SignatureTracer tracer(filter.model);
  for (Index k = 0; k < frames; ++k) {
    if (k > 0) {
      tracer.Predict(push, lag);
      push.setZero();
    }
    tracer.Correct(filter.settled_correction, error, lag, response.signatures.segment(k * m, m));
    response.lags.col(k) = lag;
    error.setZero();
  }
  return response;
}

Matrix RidgedBlock(const FirWindow& window, Index output) {
  const Index M = window.frames;
  return window.W.block(output * M, output * M, M, M) + FirWindow::kRidge * Matrix::Identity(M, M);
}

// Of a block that has been eliminated.
Index RankOf(ConstMatrixRef eliminated) {
  return (eliminated.diagonal().array().square() > 100 * FirWindow::kRidge).count();
}

// A motion that only the sensor sees cannot be estimated without it.
void ListTests(const Vector& resolution, Index output, FirWindow& window) {
  const Index M = window.frames;
  const Vector per_resolution = resolution.unaryExpr([](double r) { return r > 0 ? 1 / r : 0; });
  const Matrix H = per_resolution.asDiagonal() * window.H.middleCols(output * M, M);
  const Matrix free = NullSpace(window.W.block(output * M, output * M, M, M), FirWindow::kRidge);
  const Matrix seen = NullSpace((H * free).transpose(), 100 * kNegligible);

  window.projections.emplace_back(resolution.asDiagonal() * seen * seen.transpose() *
                                  per_resolution.asDiagonal());
  const Matrix filters =
      seen * seen.transpose() * H *
      Solve(RidgedBlock(window, output), window.weighting.middleCols(output * M, M).transpose());
  for (Index state = 0; state < filters.rows(); ++state) {
    if (!(filters.row(state).norm() > kNegligible)) continue;
    window.filters.row(std::ssize(window.tests)) = resolution[state] * filters.row(state);
    window.tests.push_back({output, state});
  }
}

}  // namespace

FirWindow DesignFirWindow(const FilterDesign& filter, Index own_states, int frames) {
  const Index n = filter.model.states();
  const Index m = filter.model.outputs();
  const Index size = frames * m;
  FirWindow window;
  window.frames = frames;
  window.units = WhiteningOf(filter.settled_correction).colwise().norm().cwiseInverse();

  Matrix Phi(size, n);
  Matrix Psi(n, n);
  for (Index i = 0; i < n; ++i) {
    const Response response = Trace(filter, filter.resolution[i] * Vector::Unit(n, i),
                                    Vector::Zero(m), Vector::Zero(n), frames);
    Phi.col(i) = response.signatures;
    Psi.col(i) = response.lags.rightCols(1);
  }
  const Index channels = m + filter.model.inputs();
  Matrix T = Matrix::Zero(size, channels * frames);
  Matrix L(n, T.cols());
  for (Index i = 0; i < channels; ++i) {
    const Vector none = Vector::Zero(n);
    const Response response =
        i < m ? Trace(filter, none, Vector::Unit(m, i), none, frames)
              : Trace(filter, none, filter.model.D.col(i - m), filter.model.B.col(i - m), frames);
    const double unit = i < m ? window.units[i] : 1 / std::max(response.signatures.norm(), 1e-100);
    for (Index k = 0; k < frames; ++k) {
      T.col(i * frames + k).tail(size - k * m) = unit * response.signatures.head(size - k * m);
      L.col(i * frames + k) = unit * response.lags.col(frames - 1 - k);
    }
  }

  // With Phi V = basis U for the motions V that are seen, Phi^+ = V U^-1 basis'.
  const Matrix V = NullSpace(NullSpace(Phi, kUnseen).transpose(), 0.5);
  Matrix U = Phi * V;
  Triangularize(U);
  const Matrix inverse = V * Solve(U.topRows(V.cols()), Matrix::Identity(V.cols(), V.cols()));
  window.basis = Phi * inverse;
  const Matrix fitted = window.basis.transpose() * T;
  window.weighting = T - window.basis * fitted;
  window.W = window.weighting.transpose() * window.weighting;
  window.H = (L - Psi * inverse * fitted).topRows(own_states);

  window.filters.resize(m * own_states, size);
  for (Index output = 0; output < m; ++output)
    ListTests(filter.resolution.head(own_states), output, window);
  window.filters.conservativeResize(std::ssize(window.tests), size);
  window.variances = window.filters.rowwise().squaredNorm();
  return window;
}

double ShareLeft(const FirWindow& window, Index biased, Index without) {
  const Index M = window.frames;
  const double added = window.W.block(biased * M, biased * M, M, M).sum();
  if (added < 1e-6) return std::nan("");
  const Vector g = window.W.block(without * M, biased * M, M, M).rowwise().sum();
  return 1 - g.dot(Solve(RidgedBlock(window, without), g).col(0)) / added;
}

FirSolver::FirSolver(const FirWindow& window, Spares& spares)
    : window_(window), spares_(spares), reduced_(window.units.size()) {
  spares_.Stock([&] { return MakeWork(); });
}

Index FirSolver::capacity() const {
  return std::min(window_.W.rows() - window_.frames, kMostMissing);
}

FirSolver::Work FirSolver::MakeWork() const {
  const Index values = window_.W.rows(), n = window_.H.rows(), M = window_.frames;
  return {Vector(values), Vector(window_.basis.cols()),
          Matrix(capacity() + values + n + 1, capacity()), Matrix(M + n + 1, M), Matrix(n, M)};
}

// Both stages stack the rows of W, H and g under a square block of W, and eliminate that block:
// first the values that are missing, and then from what is left each sensor's.
void FirSolver::Solve(ConstVectorRef e, const std::vector<Index>& missing, VectorRef residuals,
                      VectorRef variances) {
  const Index M = window_.frames;
  const Index n = window_.H.rows();
  const Index count = std::ssize(missing);
  Work work = spares_.Take([&] { return MakeWork(); });
  auto& [g, fitted, eliminated, block, projected] = work;
  g.setZero();
  AddTransposedProduct(window_.weighting, e, g);
  fitted.setZero();
  AddTransposedProduct(window_.basis, e, fitted);

  auto gaps = eliminated.topLeftCorner(count + g.size() + n + 1, count);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < count; ++i) gaps(i, j) = window_.W(missing[i], missing[j]);
    gaps(j, j) += FirWindow::kRidge;
    gaps.col(j).tail(g.size() + n + 1) << window_.W.col(missing[j]), window_.H.col(missing[j]),
        g[missing[j]];
  }
  Eliminate(gaps);
  misfit_ = e.squaredNorm() - fitted.squaredNorm() - gaps.bottomRows(1).squaredNorm();

  Index test = 0;
  for (Index output = 0; output < std::ssize(reduced_); ++output) {
    const auto own = gaps.middleRows(count + output * M, M);
    block << window_.W.block(output * M, output * M, M, M), window_.H.middleCols(output * M, M),
        g.segment(output * M, M).transpose();
    AddProductWithTranspose(own, own, block.topRows(M), -1);
    AddProductWithTranspose(gaps.bottomRows(n + 1), own, block.bottomRows(n + 1), -1);
    FitStep(output, block.topRows(M), block.bottomRows(1));
    block.diagonal().array() += FirWindow::kRidge;
    Eliminate(block);

    Reduced& reduced = reduced_[output];
    reduced.reduction = block.bottomRows(1).squaredNorm();
    reduced.misfit = misfit_ - reduced.reduction;
    reduced.freedom = static_cast<double>(e.size() - fitted.size() - RankOf(gaps) - RankOf(block));
    projected = window_.projections[output].lazyProduct(block.middleRows(M, n));
    for (; test < residuals.size() && window_.tests[test].output == output; ++test) {
      const auto row = projected.row(window_.tests[test].state);
      residuals[test] = row.dot(block.row(M + n));
      variances[test] = row.squaredNorm();
    }
  }
  spares_.Return(work);
}

void FirSolver::FitStep(Index output, ConstMatrixRef W, ConstMatrixRef g) {
  Reduced& reduced = reduced_[output] = {};
  double score = 0;
  double information = 0;
  for (Index k = W.rows() - 1; k >= 0; --k) {
    score += g(0, k);
    information += 2 * W.col(k).tail(W.rows() - k).sum() - W(k, k);
    // Ties go to the earlier onset, which a lasting fault has.
    if (information < 1e-4 || score * score < reduced.support * information) continue;
    reduced.support = score * score / information;
    reduced.age = static_cast<int>(W.rows() - 1 - k);
    reduced.size = window_.units[output] * score / information;
    reduced.size_sd = window_.units[output] / std::sqrt(information);
  }
}

}  // namespace faultline
