// The least-squares problem of a finite window, with all sensors and without each one.
//
// The window's frames go through an observer with the settled Kalman gain. That takes the inputs
// out and needs no inverse of A, and leaves whitened innovations
//
//   e = Phi d + T b + white noise,   and the state   x = observer's + Psi d + L b,
//
// where d is the observer's error as the window begins, and b has an error for each value of an
// output or input. With d left free, nothing depends on frames before the window. To leave a value
// out is to free its b. Fitting d first leaves, with P the projection off Phi's columns,
//
//   W = T' P T,   g = T' P e,   H = L - Psi Phi^+ T.
//
// Without the values J, the estimate then moves by the residual  H_J W_JJ^+ g_J,  whose covariance
// is  H_J W_JJ^+ H_J' = Omega_J - Omega,  and the window's misfit falls by  g_J' W_JJ^+ g_J.
#pragma once

#include <vector>

#include "core/detect/filter_design.h"
#include "core/detect/spares.h"

namespace faultline {

// e is ordered by frames, oldest first; b by outputs and then inputs, and by frames within each.
struct FirWindow {
  // Added to W's diagonal in place of the pseudo-inverse. It makes a free error merely huge.
  static constexpr double kRidge = 1e-9;

  struct Test {
    Index output, state;
  };

  Index frames = 0;
  Vector units;      // Per output: of its b.
  Matrix basis;      // Of Phi's columns, orthonormal.
  Matrix weighting;  // P T
  Matrix W, H;       // H has the plant's own states.
  // Per output: takes a residual to the part that the others can estimate.
  std::vector<Matrix> projections;

  // The components of residuals that are not always zero, and for a window with nothing missing
  // their rows of weights on e and their variances.
  std::vector<Test> tests;
  Matrix filters;
  Vector variances;
};

FirWindow DesignFirWindow(const FilterDesign& filter, Index own_states, int frames);

// Of what a bias on one sensor that lasts the window adds to the misfit, the share that is left
// without another sensor. NaN if the bias adds nothing.
double ShareLeft(const FirWindow& window, Index biased, Index without);

// Solves one window at a time.
class FirSolver {
 public:
  // What the window is like without one sensor.
  struct Reduced {
    double misfit = 0;     // Chi-square if the others are sound,
    double freedom = 0;    // with this many degrees.
    double reduction = 0;  // What the sensor had added to it.
    // The likeliest step on the sensor: twice its log-likelihood ratio, its age and its size.
    double support = 0;
    int age = 0;
    double size = 0, size_sd = 0;
  };

  // Both must outlive the solver.
  FirSolver(const FirWindow& window, Spares& spares);

  // The most values that may be missing.
  Index capacity() const;

  // `missing` lists places in b. Fills one residual and variance per test.
  void Solve(ConstVectorRef e, const std::vector<Index>& missing, VectorRef residuals,
             VectorRef variances);
  const Reduced& without(Index output) const { return reduced_[output]; }
  double misfit() const { return misfit_; }

 private:
  struct Work {
    Vector g, fitted;
    Matrix eliminated, block, projected;
  };

  Work MakeWork() const;
  void FitStep(Index output, ConstMatrixRef W, ConstMatrixRef g);

  const FirWindow& window_;
  Spares& spares_;
  std::vector<Reduced> reduced_;
  double misfit_ = 0;
};

}  // namespace faultline
