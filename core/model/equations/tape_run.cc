#include "core/model/equations/tape_run.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace faultline {
namespace {

// Keeps the slope of a root below 5e14.
constexpr double kLeastRadicand = 1e-30;

struct Sloped {
  double value, by_a = 0, by_b = 0;
};

bool IsRoot(double base, double exponent) {
  return base <= 0 && exponent > 0 && exponent != std::round(exponent);
}

Sloped PowerOf(double a, double b) {
  if (b == 2) return {a * a, 2 * a, a > 0 ? a * a * std::log(a) : 0};
  if (IsRoot(a, b)) return {0, a == 0 && b < 1 ? kInfinity : 0};
  const double value = std::pow(a, b);
  const double base = a > 0 && b < 1 ? std::max(a, kLeastRadicand) : a;
  return {value, b == 0 ? 0 : b * std::pow(base, b - 1), a > 0 ? value * std::log(a) : 0};
}

Sloped Transcendental(Op op, double a, double b) {
  switch (op) {
    case Op::kExp:
      return {std::exp(a), std::exp(a)};
    case Op::kLog:
      return {std::log(a), 1 / a};
    case Op::kLog10:
      return {std::log10(a), std::numbers::log10e / a};
    case Op::kSin:
      return {std::sin(a), std::cos(a)};
    case Op::kCos:
      return {std::cos(a), -std::sin(a)};
    case Op::kTan:
      return {std::tan(a), 1 + std::tan(a) * std::tan(a)};
    case Op::kAsin:
      return {std::asin(a), 1 / std::sqrt(1 - a * a)};
    case Op::kAcos:
      return {std::acos(a), -1 / std::sqrt(1 - a * a)};
    case Op::kAtan:
      return {std::atan(a), 1 / (1 + a * a)};
    case Op::kAtan2:
      return {std::atan2(a, b), b / (a * a + b * b), -a / (a * a + b * b)};
    case Op::kSinh:
      return {std::sinh(a), std::cosh(a)};
    case Op::kCosh:
      return {std::cosh(a), std::sinh(a)};
    default:
      return {std::tanh(a), 1 - std::tanh(a) * std::tanh(a)};
  }
}

Sloped Choice(bool first, double a, double b) { return first ? Sloped{a, 1, 0} : Sloped{b, 0, 1}; }

Sloped Apply(Op op, double a, double b) {
  if (std::isnan(a) || std::isnan(b)) return {a + b};
  switch (op) {
    case Op::kAdd:
      return {a + b, 1, 1};
    case Op::kSubtract:
      return {a - b, 1, -1};
    case Op::kMultiply:
      return {a * b, b, a};
    case Op::kDivide:
      return {a / b, 1 / b, -a / b / b};
    case Op::kPower:
      return PowerOf(a, b);
    case Op::kNegate:
      return {-a, -1};
    case Op::kLess:
      return {static_cast<double>(a < b)};
    case Op::kLessOrEqual:
      return {static_cast<double>(a <= b)};
    case Op::kMin:
      return Choice(a <= b, a, b);
    case Op::kMax:
      return Choice(a >= b, a, b);
    case Op::kAbs:
      return {std::abs(a), a == 0 ? 0 : std::copysign(1, a)};
    case Op::kSign:
      return {a == 0 ? 0 : std::copysign(1, a)};
    case Op::kSqrt:
      if (a <= 0) return {0, a == 0 ? kInfinity : 0};
      return {std::sqrt(a), 0.5 / std::sqrt(std::max(a, kLeastRadicand))};
    default:
      return Transcendental(op, a, b);
  }
}

}  // namespace

TapeRun::TapeRun(const Tape& tape)
    : tape_(tape),
      values_(Vector::Zero(std::ssize(tape.nodes))),
      adjoints_(values_),
      by_a_(values_),
      by_b_(values_),
      live_(tape.nodes.size()) {}

bool TapeRun::IsClipped(int index) const {
  const TapeNode& node = tape_.nodes[index];
  return (node.op == Op::kSqrt || node.op == Op::kPower) && values_[node.a] < 0 &&
         (node.op == Op::kSqrt || IsRoot(values_[node.a], values_[node.b]));
}

void TapeRun::Compute(int index) {
  const TapeNode& node = tape_.nodes[index];
  if (node.op == Op::kNumber) {
    values_[index] = node.number;
    return;
  }
  const double a = values_[node.a];
  const double b = node.b < 0 ? 0 : values_[node.b];
  Sloped result = node.op == Op::kIf ? Choice(values_[node.c] != 0, a, b) : Apply(node.op, a, b);
  if (node.op == Op::kIf && std::isnan(values_[node.c])) result.value = values_[node.c];
  if (!std::isfinite(result.by_a + result.by_b)) {
    result.by_a = result.by_b = 0;
    if (std::isfinite(result.value)) steep_node_ = index;
  }
  values_[index] = result.value;
  by_a_[index] = result.by_a;
  by_b_[index] = result.by_b;
  suspect_ = suspect_ || !std::isfinite(result.value) || IsClipped(index);
}

bool TapeRun::Evaluate(const TapeSlice& slice, VectorRef results) {
  suspect_ = false;
  steep_node_ = -1;
  for (const int index : slice.nodes) Compute(index);
  for (Index i = 0; i < results.size(); ++i) results[i] = values_[slice.roots[i]];
  return results.allFinite();
}

void TapeRun::Sweep(const TapeSlice& slice, int root) {
  adjoints_.head(tape_.variables).setZero();
  adjoints_[root] = 1;
  const auto end = std::upper_bound(slice.nodes.begin(), slice.nodes.end(), root);
  for (auto index = std::make_reverse_iterator(end); index != slice.nodes.rend(); ++index) {
    const double adjoint = std::exchange(adjoints_[*index], 0);
    if (adjoint == 0) continue;
    const TapeNode& node = tape_.nodes[*index];
    if (by_a_[*index] != 0) adjoints_[node.a] += adjoint * by_a_[*index];
    if (by_b_[*index] != 0) adjoints_[node.b] += adjoint * by_b_[*index];
  }
}

void TapeRun::Differentiate(const TapeSlice& slice, MatrixRef slopes) {
  for (Index i = 0; i < slopes.rows(); ++i) {
    Sweep(slice, slice.roots[i]);
    slopes.row(i) = adjoints_.head(slopes.cols());
  }
}

std::optional<Breach> TapeRun::FindBreach(const TapeSlice& slice, ConstVectorRef slack) {
  if (!suspect_) return std::nullopt;
  // A value that is not finite counts only while all that follows from it is not finite either.
  std::fill(live_.begin(), live_.end(), false);
  for (const int root : slice.roots) live_[root] = true;
  for (size_t i = slice.nodes.size(); i-- > 0;) {
    const int index = slice.nodes[i];
    const TapeNode& node = tape_.nodes[index];
    const bool finite = std::isfinite(values_[index]);
    const bool chooses = node.op == Op::kIf;
    for (const int argument : {chooses && by_a_[index] == 0 ? -1 : node.a,
                               chooses && by_b_[index] == 0 ? -1 : node.b, node.c}) {
      if (live_[index] && argument >= 0 && (!finite || std::isfinite(values_[argument])))
        live_[argument] = true;
    }
  }
  for (const int index : slice.nodes) {
    const TapeNode& node = tape_.nodes[index];
    if (!live_[index]) continue;
    if (!std::isfinite(values_[index]))
      return Breach{index, values_[node.op == Op::kDivide ? node.b : node.a]};
    if (!IsClipped(index)) continue;
    Sweep(slice, node.a);
    if (-values_[node.a] > adjoints_.head(slack.size()).cwiseAbs().dot(slack))
      return Breach{index, values_[node.a]};
  }
  return std::nullopt;
}

}  // namespace faultline
