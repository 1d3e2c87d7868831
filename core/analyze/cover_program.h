// The linear programme that bounds a search for sensors:
//
//   minimise costs' z,   with lower <= z <= upper,   and a' z >= b for each cut.
//
// It is solved by the dual simplex method, which goes on from its last vertex when cuts are added
// or limits change. Each bound is worked out afresh from the multipliers, by weak duality, so
// rounding can weaken a bound but never make it wrong.
#pragma once

#include <cstdint>
#include <vector>

#include "core/analyze/supervisor.h"
#include "core/math/matrix.h"

namespace faultline {

class CoverProgram {
 public:
  // A cut that is violated by less than this counts as met.
  static constexpr double kTolerance = 1e-6;

  // No cost is negative. `supervisor` must outlive the programme.
  CoverProgram(const Vector& costs, Supervisor& supervisor);

  // When there is no room, it replaces the cut that has been idle longest.
  void Add(ConstVectorRef a, double b);

  // Returns a lower bound on the cost. It stops as soon as that is above `cutoff`, as it is if no z
  // is feasible.
  double Solve(const Vector& lower, const Vector& upper, double cutoff);
  // The minimum, unless Solve stopped early.
  const Vector& point() const { return point_; }
  // Per variable: moving it from its better limit by d raises the bound by at least |reduced d|.
  const Vector& reduced_costs() const { return reduced_; }

 private:
  // What holds with equality at the vertex: a variable's limit, or a cut, of which there is a copy.
  struct Tight {
    Index variable = -1;
    double sign = 1;  // 1 for a lower limit.
    double b = 0;
  };

  void Restart();
  void Aim(const Vector& lower, const Vector& upper);
  // Returns by how much the worst constraint is violated, and sets `entering_` and `row_` to it.
  double FindViolated(const Vector& lower, const Vector& upper);
  Index FindLeaving(const Vector& lower, const Vector& upper) const;
  void Pivot(Index leaving, double violation);
  // With the multipliers moved `step` along the entering constraint.
  double Bound(const Vector& lower, const Vector& upper, double step);

  Supervisor& supervisor_;
  const Vector costs_;
  Vector perturbed_;  // The costs, made unequal so that the method does not stall.

  Matrix cuts_;  // A row each, of unit length.
  Vector limits_, slacks_;
  std::vector<int64_t> used_at_;
  int64_t pivots_ = 0, restarted_at_ = 0;

  std::vector<Tight> tight_;
  Matrix normals_, edges_;  // A column for each tight constraint: edges' normals = I.
  Vector point_, multipliers_, reduced_;
  Tight entering_;
  Vector row_, weights_;  // The entering constraint, and it as a sum of the tight ones.
};

}  // namespace faultline
