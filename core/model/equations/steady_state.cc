#include "core/model/equations/steady_state.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/math/decompositions.h"
#include "core/model/equations/dynamics.h"

namespace faultline {
namespace {

constexpr int kNewtonSteps = 200;
// What is left of each equation at rest, as a share of its terms.
constexpr double kRestTolerance = 1e-11;
// In round r, the plant is followed for 2^r frames. The briefest gets it off a kink, such as that
// of an empty tank, before it can overshoot.
constexpr int kBriefestRound = -30, kContinuousRounds = 36, kDiscreteRounds = 14;

// Solves  g(x) = 0,  where g is the rate, or the change over one frame.
class RestSearch {
 public:
  RestSearch(const EquationModel& model, const WorkingPoint& start)
      : equations_(model.equations()),
        run_(equations_.tape),
        least_sizes_(1e-3 * start.state.cwiseAbs()),
        slopes_(equations_.states, equations_.first_noise()) {
    run_.variables() = model.variables;
    run_.variables().segment(start.state.size(), start.inputs.size()) = start.inputs;
  }

  std::optional<Rest> From(Vector x) {
    least_sizes_ = least_sizes_.cwiseMax(1e-3 * x.cwiseAbs());
    std::optional<Vector> g = Imbalance(x);
    for (int step = 0; g && step < kNewtonSteps; ++step) {
      run_.Differentiate(equations_.transitions, slopes_);
      Vector sizes = run_.variables().head(slopes_.cols()).cwiseAbs();
      sizes.head(x.size()) = sizes.head(x.size()).cwiseMax(least_sizes_);
      Matrix J = slopes_.leftCols(x.size());
      if (!equations_.continuous) J.diagonal().array() -= 1;
      if ((g->array().abs() <= kRestTolerance * (slopes_.cwiseAbs() * sizes).array()).all())
        return Rest{x, IsUnstable(J), run_.steep_node()};
      const std::optional<Matrix> inverse = J.allFinite() ? Inverse(J) : std::nullopt;
      if (!inverse) break;
      g = Descend(*inverse, *g, x);
    }
    return std::nullopt;
  }

 private:
  std::optional<Vector> Imbalance(const Vector& x) {
    Vector g(x.size());
    run_.variables().head(x.size()) = x;
    if (!run_.Evaluate(equations_.transitions, g) ||
        run_.FindBreach(equations_.transitions, 1e-9 * least_sizes_))
      return std::nullopt;
    return equations_.continuous ? g : Vector(g - x);
  }

  // A step is good if the next would be shorter, which does not depend on the equations' units.
  std::optional<Vector> Descend(const Matrix& inverse, const Vector& g, Vector& x) {
    const Vector step = inverse * g;
    const Vector weights =
        (x.array().abs() + step.array().abs() + least_sizes_.array() + 1e-150).inverse();
    const double length = weights.cwiseProduct(step).norm();
    for (int halvings = 0; halvings < 30; ++halvings) {
      const double share = std::ldexp(1, -halvings);
      std::optional<Vector> next = Imbalance(x - share * step);
      if (!next || !(weights.cwiseProduct(inverse * *next).norm() < (1 - share / 4) * length))
        continue;
      x -= share * step;
      return next;
    }
    return std::nullopt;
  }

  bool IsUnstable(const Matrix& J) const {
    if (!equations_.continuous) return SpectralRadius(slopes_.leftCols(J.cols())) > 1 + 1e-7;
    const std::vector<Eigenpair> modes = Eigenpairs(J);
    return std::any_of(modes.begin(), modes.end(), [&](const Eigenpair& mode) {
      return mode.value.real() > 1e-7 * std::max(std::abs(mode.value), 1 / equations_.sample_time);
    });
  }

  const Equations& equations_;
  TapeRun run_;
  Vector least_sizes_;
  Matrix slopes_;
};

// Returns false if the plant comes to where its equations have no value.
bool Wait(const EquationModel& model, int round, Dynamics& dynamics, WorkingPoint& point) {
  const bool continuous = model.equations().continuous;
  for (int frame = 0; frame < 1 << (continuous ? 0 : round); ++frame) {
    dynamics.Place(model, point.state, point.inputs);
    dynamics.slack() = 1e-6 * point.state.cwiseAbs();
    if (!dynamics.Advance(Dynamics::kNoSlopes, std::ldexp(1, round))) return false;
    point.state = dynamics.next();
  }
  return true;
}

std::string DescribeUnrest(const Equations& equations, const Vector& from, const Vector& to) {
  Index state = 0;
  ((to - from).array().abs() / (to.array().abs() + from.array().abs() + 1e-300)).maxCoeff(&state);
  const bool away = std::abs(to[state]) > 10 * std::abs(from[state]);
  return absl::StrCat(equations.variables[state], !away           ? " keeps moving"
                                                  : to[state] > 0 ? " rises without end"
                                                                  : " falls without end");
}

}  // namespace

absl::StatusOr<Rest> FindRest(const EquationModel& model, const WorkingPoint& start, bool any,
                              const std::function<bool()>& stop) {
  RestSearch search(model, start);
  Dynamics dynamics(*model.plant);
  const int rounds = model.equations().continuous ? kContinuousRounds : kDiscreteRounds;
  WorkingPoint point = start;
  Vector earlier = start.state;
  std::optional<Rest> unstable;
  bool valid = true;
  for (int round = model.equations().continuous ? kBriefestRound : 0; round < rounds && valid;
       round += round < 0 ? 6 : 1) {
    if (stop && stop()) return absl::CancelledError();
    if (std::optional<Rest> rest = search.From(point.state)) {
      if (any || !rest->unstable) return *std::move(rest);
      // A plant that starts exactly there would never leave.
      if (!unstable) point.state += 1e-6 * point.state.cwiseAbs().cwiseMax(1);
      if (!unstable) unstable = std::move(rest);
    }
    if (round == rounds / 2) earlier = point.state;
    valid = Wait(model, round, dynamics, point);
  }
  if (unstable) return *std::move(unstable);
  const bool breached = dynamics.breach() && std::abs(dynamics.breach()->argument) < 1e100;
  return absl::FailedPreconditionError(
      absl::StrCat("no steady state was found: ",
                   breached ? "on the way, " + dynamics.Explain()
                            : DescribeUnrest(model.equations(), earlier, point.state)));
}

}  // namespace faultline
