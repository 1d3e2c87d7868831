#include "core/analyze/mimic.h"

#include <cmath>
#include <numeric>

#include "core/math/compress.h"
#include "core/math/decompositions.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

// Of the largest reading: the ridge, and a reading that counts as none.
constexpr double kRidge = 1e-9;
constexpr double kUnseen = 1e-15;

// One row's noise in each frame, from the start of coloured noise and the white noise of each.
Matrix StackNoise(const NoiseModel& noise, Index row, Index frames) {
  const Index first = noise.start.cols();
  const Index width = noise.D.cols();
  Matrix stacked = Matrix::Zero(frames, first + frames * width);
  Vector seen = noise.C.row(row);
  Vector response = noise.D.row(row);
  for (Index lag = 0; lag < frames; ++lag) {
    for (Index k = lag; k < frames; ++k)
      stacked.block(k, first + (k - lag) * width, 1, width) = response.transpose();
    if (seen.isZero(0)) break;
    stacked.block(lag, 0, 1, first) = (noise.start.transpose() * seen).transpose();
    response = noise.B.transpose() * seen;
    seen = noise.A.transpose() * seen;
  }
  return stacked;
}

// W with W covariance W' = I.
Matrix Whitening(const Matrix& noise) {
  Matrix root = noise.transpose();
  Triangularize(root);
  return Solve(root.topRows(root.cols()).transpose(), Matrix::Identity(root.cols(), root.cols()));
}

Matrix WithoutZeroColumns(const Matrix& M) {
  Matrix kept(M.rows(), M.cols());
  Index count = 0;
  for (Index j = 0; j < M.cols(); ++j) {
    if (!M.col(j).isZero(0)) kept.col(count++) = M.col(j);
  }
  return kept.leftCols(count);
}

}  // namespace

StackedWindow::StackedWindow(const WindowModel& model, const Vector& profile, Index for_sale,
                             Supervisor& supervisor)
    : frames(profile.size()), candidates(for_sale) {
  const Index own = model.rows() - candidates;
  const Index n = model.states();
  const Matrix faults = model.SizedFaults();
  Matrix states = Matrix::Zero(model.rows() * frames, (frames + 1) * n);
  Matrix effects(states.rows(), faults.cols());
  Matrix noise(own * frames, model.noise.start.cols() + frames * model.noise.D.cols());
  for (Index row = 0; row < model.rows(); ++row) {
    if (supervisor.Cancelled()) return;
    auto on_states = states.middleRows(row * frames, frames);
    auto effect = effects.middleRows(row * frames, frames);
    for (Index k = 0; k < frames; ++k) {
      on_states.block(k, k * n, 1, n) = model.now.row(row);
      on_states.block(k, (k + 1) * n, 1, n) = model.next.row(row);
      effect.row(k) = profile[k] * faults.row(row);
    }
    if (row < own) {
      noise.middleRows(row * frames, frames) = StackNoise(model.noise, row, frames);
      continue;
    }
    const Matrix& whitening = whitenings.emplace_back(
        Whitening(WithoutZeroColumns(StackNoise(model.noise, row, frames))));
    on_states = whitening * on_states;
    effect = whitening * effect;
  }
  // A state that no row holds, such as the next one of a static plant, would only cost time.
  states = WithoutZeroColumns(states);
  noise = WithoutZeroColumns(noise);
  noises = noise.cols();
  base = SideBySide({states.topRows(own * frames), noise});
  base_faults = effects.topRows(own * frames);
  readings = states.bottomRows(candidates * frames);
  reading_faults = effects.bottomRows(candidates * frames);
}

Mimic::Mimic(const StackedWindow& window, const Matrix& decoupled, Supervisor& supervisor)
    : supervisor_(supervisor), frames_(window.frames) {
  const std::function<bool()> stop = supervisor.AsStop();
  const Index equations = window.base.rows();
  const Index readings = window.readings.rows();
  const Index faults = window.base_faults.cols();
  const Index own = equations / frames_;
  const Index first_fault = window.base.cols();

  // A row for each unknown: what it adds to the base, to the readings, and to the noises.
  Matrix unknowns =
      Matrix::Zero(first_fault + decoupled.cols() * frames_, equations + readings + window.noises);
  unknowns.topLeftCorner(first_fault, equations) = window.base.transpose();
  unknowns.block(0, equations, window.readings.cols(), readings) = window.readings.transpose();
  unknowns.rightCols(window.noises).middleRows(window.readings.cols(), window.noises).setIdentity();
  const Matrix directions = UnitColumns(decoupled);
  for (Index j = 0; j < directions.cols(); ++j) {
    for (Index row = 0; row < directions.rows(); ++row) {
      auto block = unknowns.block(first_fault + j * frames_, row * frames_, frames_, frames_);
      block.setIdentity();
      if (row >= own) block = window.whitenings[row - own].transpose();
      block *= directions(row, j);
    }
  }

  // The first combinations of unknowns are fixed by the base. The rest are the imitation t.
  const Index fixed = CompressRows(unknowns, equations, stop);
  Matrix system =
      SideBySide({unknowns.topLeftCorner(fixed, equations).transpose(), window.base_faults});
  CompressRows(system, fixed, stop);
  if (supervisor.Cancelled()) return;
  Matrix targets = -unknowns.topRightCorner(fixed, readings + window.noises).transpose() *
                   SolveCompressed(system.topRows(fixed), stop);
  targets.topRows(readings) += window.reading_faults;
  scales_ =
      (window.reading_faults.colwise().squaredNorm() + window.base_faults.colwise().squaredNorm()) /
      2;
  reading_targets_ = targets.topRows(readings).transpose();

  // What no candidate sees is taken first, and then put to its best use once and for all.
  Matrix free = unknowns.bottomRightCorner(unknowns.rows() - fixed, readings + window.noises);
  const double largest = std::max(free.size() > 0 ? free.cwiseAbs().maxCoeff() : 1, 1.0);
  const double magnified = kRankTolerance / (kUnseen * largest);
  free.leftCols(readings) *= magnified;
  const Index seen = CompressRows(free, readings, stop);
  const Index size = free.rows();
  readings_ = free.topLeftCorner(seen, readings) / magnified;
  rows_ = Matrix::Zero(size + faults, std::max(readings, window.noises));
  rows_.topLeftCorner(size - seen, window.noises) =
      free.bottomRightCorner(size - seen, window.noises);
  rows_.block(size - seen, 0, seen, window.noises) = free.topRightCorner(seen, window.noises);
  rows_.bottomLeftCorner(faults, window.noises) = targets.bottomRows(window.noises).transpose();

  // A trace of a ridge stands in for a decision on rank for each set. It stays far above what
  // rounding, magnified by the base's weakest equation, could make of a direction that is free.
  const double weakest = fixed > 0 ? system.row(fixed - 1).head(fixed).norm() : 1;
  ridge_ = kRidge * largest * std::max(1.0, 1e-2 / weakest);
  factor_ = Matrix::Zero(size + faults, size);
  factor_.diagonal().setConstant(ridge_);
  sum_.resize(size + faults);
  Absorb(window.noises, size + faults);
  factor_ = factor_.bottomRightCorner(seen + faults, seen).eval();
  exact_ = {factor_.topRows(seen), factor_.bottomRows(faults),
            rows_.bottomLeftCorner(faults, window.noises).rowwise().squaredNorm()};
  rows_.resize(seen + faults, readings);
  for (Index i = 0; i < faults; ++i) {
    // No imitation satisfies the base, so a residual without noise shows the fault.
    if (system.col(fixed + i).tail(equations - fixed).norm() >
        10 * kRankTolerance * window.base_faults.col(i).norm())
      exact_.rest[i] = kInfinity;
  }
  imitation_.resize(seen);
  errors_.resize(readings);
}

// Householder reflections that take the first columns of `rows_` into the triangle of `factor_`.
void Mimic::Absorb(Index rows, Index height) {
  const bool large = rows * height > 10'000;
  const Index stride = rows_.rows();
  double* __restrict sum = sum_.data();
  for (Index j = 0; j < factor_.cols() && !(large && supervisor_.Cancelled()); ++j) {
    double* __restrict triangle = factor_.col(j).data();
    double squares = 0;
    for (Index r = 0; r < rows; ++r) squares += rows_(j, r) * rows_(j, r);
    if (squares == 0) continue;
    const double diagonal = triangle[j];
    const double norm = std::sqrt(diagonal * diagonal + squares);
    for (Index i = j + 1; i < height; ++i) sum[i] = diagonal * triangle[i];
    for (Index r = 0; r < rows; ++r) {
      const double* row = rows_.data() + r * stride;
      const double weight = row[j];
      for (Index i = j + 1; i < height; ++i) sum[i] += weight * row[i];
    }
    const double per_norm = 1 / norm;
    const double per_sum = 1 / (diagonal + norm);
    for (Index i = j + 1; i < height; ++i) {
      const double reflected = sum[i] * per_norm;
      sum[i] = (triangle[i] + reflected) * per_sum;
      triangle[i] = reflected;
    }
    triangle[j] = norm;
    for (Index r = 0; r < rows; ++r) {
      double* row = rows_.data() + r * stride;
      const double weight = row[j];
      for (Index i = j + 1; i < height; ++i) row[i] -= weight * sum[i];
    }
  }
}

void Mimic::Fit(const Prior& prior, ConstVectorRef bought, absl::Span<const int> faults) {
  const Index size = factor_.cols();
  const Index count = std::ssize(faults);
  factor_.topRows(size) = prior.root;
  values_.resize(count);
  for (Index k = 0; k < count; ++k) {
    factor_.row(size + k) = prior.targets.row(faults[k]);
    values_[k] = prior.rest[faults[k]] / 2;
  }
  Buy(bought, faults);
}

void Mimic::Buy(ConstVectorRef bought, absl::Span<const int> faults) {
  const Index size = factor_.cols();
  const Index count = std::ssize(faults);
  Index rows = 0;
  for (Index s = 0; s < bought.size(); ++s) {
    if (!(bought[s] > 0)) continue;
    const double weight = std::sqrt(bought[s]);
    for (Index column = s * frames_; column < (s + 1) * frames_; ++column, ++rows) {
      rows_.col(rows).head(size) = weight * readings_.col(column);
      for (Index k = 0; k < count; ++k)
        rows_(size + k, rows) = weight * reading_targets_(faults[k], column);
    }
  }
  Absorb(rows, size + count);
  for (Index k = 0; k < count; ++k) values_[k] += rows_.row(size + k).head(rows).squaredNorm() / 2;
}

const Vector& Mimic::Values(ConstVectorRef bought, absl::Span<const int> faults) {
  Fit(exact_, bought, faults);
  return values_;
}

Matrix Mimic::ValuesWithout(absl::Span<const int> omitted, Vector set,
                            absl::Span<const int> faults) {
  for (const int s : omitted) set[s] = 0;
  Fit(exact_, set, faults);
  Matrix values(faults.size(), omitted.size());
  Omit(omitted, faults, values);
  return values;
}

// The fit lacks all of `omitted`. Each half of them is bought in turn, for the other's columns.
void Mimic::Omit(absl::Span<const int> omitted, absl::Span<const int> faults, MatrixRef values) {
  if (omitted.size() < 2 || supervisor_.Cancelled()) {
    values.colwise() = values_;
    return;
  }
  const Matrix factor = factor_;
  const Vector so_far = values_;
  const size_t half = omitted.size() / 2;
  for (const bool first : {true, false}) {
    const auto left_out = first ? omitted.first(half) : omitted.subspan(half);
    Vector bought = Vector::Zero(readings_.cols() / frames_);
    for (const int s : omitted) bought[s] = 1;
    for (const int s : left_out) bought[s] = 0;
    factor_ = factor;
    values_ = so_far;
    Buy(bought, faults);
    Omit(left_out, faults,
         values.middleCols(first ? 0 : values.cols() - std::ssize(left_out), std::ssize(left_out)));
  }
}

void Mimic::Soften(double share) {
  std::vector<int> faults(scales_.size());
  std::iota(faults.begin(), faults.end(), 0);
  Fit(exact_, Vector::Constant(readings_.cols() / frames_, share), faults);
  soft_ = {factor_.topRows(factor_.cols()), factor_.bottomRows(scales_.size()), 2 * values_};
}

const Vector& Mimic::Imitate(ConstVectorRef bought, absl::Span<const int> faults) {
  faults_.assign(faults.begin(), faults.end());
  Fit(soft_, bought, faults);
  return values_;
}

double Mimic::Bound(Index k, VectorRef gains) {
  const Index size = factor_.cols();
  const int fault = faults_[k];
  double cost = exact_.rest[fault];
  for (Index j = size - 1; j >= 0; --j) {
    const auto later = imitation_.tail(size - 1 - j);
    imitation_[j] =
        (factor_(size + k, j) - factor_.col(j).segment(j + 1, later.size()).dot(later)) /
        factor_(j, j);
    const double noise =
        exact_.root.col(j).tail(size - j).dot(imitation_.tail(size - j)) - exact_.targets(fault, j);
    cost += noise * noise;
  }
  errors_ = reading_targets_.row(fault);
  AddTransposedProduct(readings_, imitation_, errors_, -1);
  for (Index s = 0; s < gains.size(); ++s)
    gains[s] = errors_.segment(s * frames_, frames_).squaredNorm() / 2;
  return cost / 2;
}

MimicSize EstimateMimic(const WindowModel& model, Index frames, Index candidates) {
  const auto n = static_cast<double>(frames);
  const auto stacked = [&](Index count) { return n * static_cast<double>(count); };
  const double noises = stacked(model.noise.D.cols() - candidates);
  const double unknowns =
      stacked(model.states() + 1) + static_cast<double>(model.states()) + noises;
  const double width = stacked(model.rows()) + noises;
  const double free = std::min(unknowns, stacked(candidates));
  const auto faults = static_cast<double>(model.faults.cols());
  return {.shared_numbers = 3 * (unknowns + stacked(candidates) + faults) * width,
          .numbers = (free + faults) * (3 * free + 2 * stacked(candidates)),
          .operations = 4 * unknowns * unknowns * width};
}

}  // namespace faultline
