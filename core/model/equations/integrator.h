// Solves  x' = f(x, p)  over one span of time, by an exponential Rosenbrock method of order three
// (after Hochbruck, Ostermann and Schweitzer, 2009). With J = df/dx at x, and
// phi(Z) = (exp(Z) - I) / Z, a step of length h is
//
//   U = x + h phi(h J) f(x),    D = f(U) - f(x) - J (U - x),    x = U + h phi(h J) D / 3.
//
// That is exact for a linear plant and stable for a stiff one. The last term is the estimate of the
// error, which sets h. The slopes of the result follow the mean of the Jacobians at x and U.
#pragma once

#include "core/model/equations/equations.h"
#include "core/model/equations/tape_run.h"

namespace faultline {

class Integrator {
 public:
  // The arguments must outlive this. `typical` has a usual size for each state, or 0. Only
  // construction allocates.
  Integrator(const Equations& equations, const Vector& typical, TapeRun& run);

  // `run` has just evaluated the transitions, to `state`. This moves its first variables on, and
  // leaves them in `state` too. `slopes`, if given, gets a column for each active variable. Returns
  // false if the solution comes to where the equations have no value.
  bool Solve(double duration, Vector& state, Matrix* slopes);

 private:
  // Sets phi_ to phi(h J), and growth_ to exp(h J) - I.
  void Expand(ConstMatrixRef J, double h);
  // Returns the error as a share of what is allowed, or infinity.
  double Attempt(double h);
  bool HaveSlopesJumped() const;
  void CarrySlopes(double h, Matrix& slopes);

  const TapeSlice& slice_;
  const Vector& typical_;
  TapeRun& run_;
  const int least_division_;
  Vector start_, rates_, end_, end_rates_, move_, correction_;
  Matrix jacobian_, end_jacobian_, carried_;
  Matrix scaled_, phi_, growth_, product_;
};

}  // namespace faultline
