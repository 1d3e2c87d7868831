#include "core/model/equations/integrator.h"

#include <algorithm>
#include <cmath>

#include "core/math/in_place.h"

namespace faultline {
namespace {

// The estimate is of a method of lower order, so true errors are far below these shares of a step's
// move and of a state's size.
constexpr double kErrorOfMove = 1e-3;
constexpr double kErrorOfSize = 1e-7;
// Steps are cut, down to an eighth of the span, until no slope changes by more than this within
// one.
constexpr double kSlopeChange = 0.1;
constexpr int kSlopeDivision = 8;

// Bounds the work for a frame at about 1e8 operations, but allows 16 steps at least.
int LeastDivision(const Equations& equations) {
  const double states = static_cast<double>(equations.states);
  const double step = 3 * states * static_cast<double>(equations.transitions.nodes.size()) +
                      25 * states * states * static_cast<double>(equations.active());
  return static_cast<int>(std::clamp(1e8 / step, 16.0, 1024.0));
}

// Y = A B
void SetProduct(ConstMatrixRef A, ConstMatrixRef B, MatrixRef Y) { Y = A.lazyProduct(B); }

}  // namespace

Integrator::Integrator(const Equations& equations, const Vector& typical, TapeRun& run)
    : slice_(equations.transitions),
      typical_(typical),
      run_(run),
      least_division_(LeastDivision(equations)),
      start_(equations.states),
      rates_(start_.size()),
      end_(start_.size()),
      end_rates_(start_.size()),
      move_(start_.size()),
      correction_(start_.size()),
      jacobian_(start_.size(), equations.active()),
      end_jacobian_(start_.size(), equations.active()),
      carried_(start_.size(), equations.active()),
      scaled_(start_.size(), start_.size()),
      phi_(start_.size(), start_.size()),
      growth_(start_.size(), start_.size()),
      product_(start_.size(), start_.size()) {}

// A Taylor series on a fraction of h, which is then doubled. Working on exp - I keeps the digits of
// slow motions beside fast ones.
void Integrator::Expand(ConstMatrixRef J, double h) {
  const double size = h * J.cwiseAbs().colwise().sum().maxCoeff();
  int doublings = 0;
  if (size > 0.25) std::frexp(4 * std::min(size, 1e300), &doublings);
  scaled_ = std::ldexp(h, -doublings) * J;
  int terms = 1;
  double rest = 1;
  while (rest > 1e-16 && terms < 15) rest *= std::ldexp(size, -doublings) / ++terms;
  phi_.setIdentity();
  for (; terms > 1; --terms) {
    SetProduct(scaled_, phi_, product_);
    phi_ = product_ / terms;
    phi_.diagonal().array() += 1;
  }
  SetProduct(scaled_, phi_, growth_);
  for (; doublings > 0; --doublings) {
    SetProduct(phi_, growth_, product_);
    phi_ += product_ / 2;
    SetProduct(growth_, growth_, product_);
    growth_ = 2 * growth_ + product_;
  }
}

double Integrator::Attempt(double h) {
  const Index n = start_.size();
  const auto J = jacobian_.leftCols(n);
  Expand(J, h);
  move_.setZero();
  AddProduct(phi_, rates_, move_, h);
  run_.variables().head(n) = end_ = start_ + move_;
  if (!run_.Evaluate(slice_, end_rates_)) return kInfinity;
  end_rates_ -= rates_;
  AddProduct(J, move_, end_rates_, -1);
  correction_.setZero();
  AddProduct(phi_, end_rates_, correction_, h / 3);
  end_ += correction_;
  if (!end_.allFinite()) return kInfinity;
  const auto allowed = kErrorOfMove * move_.array().abs() +
                       kErrorOfSize * (end_.array().abs() + typical_.array().abs()) + 1e-300;
  return std::min((correction_.array().abs() / allowed).maxCoeff(), 1e300);
}

bool Integrator::HaveSlopesJumped() const {
  for (Index j = 0; j < jacobian_.cols(); ++j) {
    const auto before = jacobian_.col(j);
    const auto after = end_jacobian_.col(j);
    if ((after - before).norm() > kSlopeChange * std::max(before.norm(), after.norm())) return true;
  }
  return false;
}

// S = exp(h J) S + h phi(h J) df/dp
void Integrator::CarrySlopes(double h, Matrix& slopes) {
  const Index n = start_.size();
  const Index others = slopes.cols() - n;
  end_jacobian_ = (jacobian_ + end_jacobian_) / 2;
  Expand(end_jacobian_.leftCols(n), h);
  SetProduct(growth_, slopes, carried_);
  slopes += carried_;
  SetProduct(phi_, end_jacobian_.rightCols(others), carried_.rightCols(others));
  slopes.rightCols(others) += h * carried_.rightCols(others);
}

bool Integrator::Solve(double duration, Vector& state, Matrix* slopes) {
  const Index n = start_.size();
  const double least = duration / least_division_;
  rates_ = state;
  if (slopes != nullptr) slopes->setIdentity();
  for (double left = duration, h = duration;;) {
    start_ = run_.variables().head(n);
    run_.Differentiate(slice_, jacobian_);
    double error = 0;
    for (;; h = std::max(least, h * std::clamp(0.8 / std::sqrt(error), 0.1, 0.5))) {
      h = left / std::ceil(left / h * (1 - 1e-9));
      const bool shortest = h < 1.001 * least;
      if (error = Attempt(h); std::isinf(error) && shortest) return false;
      if (std::isinf(error) || (error > 1 && !shortest)) continue;
      if (slopes == nullptr) break;
      run_.Differentiate(slice_, end_jacobian_);
      if (h < 1.001 * duration / kSlopeDivision || !HaveSlopesJumped()) break;
    }
    if (slopes != nullptr) CarrySlopes(h, *slopes);
    run_.variables().head(n) = state = end_;
    if (left -= h; left < 1e-9 * duration) return slopes == nullptr || slopes->allFinite();
    if (!run_.Evaluate(slice_, rates_)) return false;
    h = std::max(least, h * std::clamp(0.8 / std::sqrt(error), 1.0, 4.0));
  }
}

}  // namespace faultline
