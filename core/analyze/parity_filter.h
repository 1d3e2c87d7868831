// All the residuals of a window that some directions cannot move, made white, a frame at a time.
//
// The thesis stacks the window into one matrix H, and projects on the left null space of [H F_j]
// (paper A, theorem 1). This gives the same residuals, up to a rotation, at a cost that is linear
// in the window. It eliminates the directions, and any state that the equations leave free, and
// runs a square-root Kalman filter on what remains. That filter starts with no knowledge of the
// state, and its whitened innovations are the residuals.
#pragma once

#include "core/analyze/supervisor.h"
#include "core/analyze/window_model.h"

namespace faultline {

// With the filter's state m, and d = known z:
//
//   residuals = root^-1 innovation [m; d],    m' = prediction [m; d] - gain residuals.
struct ParityStep {
  Matrix innovation, prediction, gain;
  Matrix root;  // Lower triangular.
};

class ParityFilter {
 public:
  enum Noise {
    kNoisy,
    // Some residual has no noise. Each is given a trace of it, which leaves the others as they are.
    kPartlyNoisy,
    // The same with a larger trace. A value that this halves is owed to such a residual. Sensors
    // that share a coloured noise can cancel it in ways that only this shows.
    kBlurred,
    // Only the residuals that no white noise reaches, at an arbitrary scale.
    kNoiseFree,
  };

  // `decoupled` has a column for each direction. `supervisor` must outlive the filter.
  ParityFilter(const WindowModel& model, const Matrix& decoupled, Noise noise,
               Supervisor& supervisor);

  // Takes the next frame's d, for any fixed number of signals side by side, and returns their
  // residuals. The first frames may have fewer than the rest.
  Matrix Take(const Matrix& d);
  const ParityStep& last_step() const { return step_; }
  // Whether a signal has so far moved any residual by more than rounding error.
  bool HasSeen(Index signal) const;
  // Whether some state showed so faintly that its estimate has lost most of its digits.
  bool strained() const { return strained_; }

 private:
  void Advance();
  void FindState(Matrix& outputs, Matrix& states);

  Supervisor& supervisor_;
  //   state' = A state + B d + G e,    0 = C state + D d + H e.
  Matrix A_, B_, G_, C_, D_, H_;
  // The state is mean + unknown a + spread e, for a free a.
  Matrix mean_, unknown_, spread_;
  bool searching_ = true;  // Otherwise, what is still unknown never shows.
  bool settled_ = false, strained_ = false;
  ParityStep step_;
  Vector largest_signal_, largest_innovation_;
};

// kPartlyNoisy if a window of so many frames may have a residual without noise, and else kNoisy.
ParityFilter::Noise ClassifyNoise(const WindowModel& model, Index frames, Supervisor& supervisor);

// About the arithmetic that one Take needs.
double ParityOperations(const WindowModel& model, Index signals);

}  // namespace faultline
