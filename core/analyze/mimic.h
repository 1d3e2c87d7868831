// How closely some decoupled faults can imitate each fault, given any choice of candidate sensors.
//
// An imitation is a run of states, noises and decoupled faults that satisfies the equations and the
// installed sensors. It costs its noises' squares, and its squared error at each sensor that is
// bought. Twice the distinguishability is the least cost. So any one imitation bounds the
// distinguishability of every set from above, by a sum over the set's sensors.
#pragma once

#include <vector>

#include "absl/types/span.h"
#include "core/analyze/supervisor.h"
#include "core/analyze/window_model.h"

namespace faultline {

// A WindowModel stacked over its frames, with its last rows set apart as candidates.
struct StackedWindow {
  StackedWindow(const WindowModel& model, const Vector& profile, Index for_sale,
                Supervisor& supervisor);

  Index frames, candidates;
  // The unknowns are the states, and then the noises, which are standard normal.
  Index noises = 0;
  // The equations and installed sensors: what the unknowns add, and what each fault does.
  Matrix base, base_faults;
  // The same for the candidates, each with its frames together, and in units of its noise.
  Matrix readings, reading_faults;
  std::vector<Matrix> whitenings;  // Per candidate.
};

class Mimic {
 public:
  // `decoupled` has a column for each direction.
  Mimic(const StackedWindow& window, const Matrix& decoupled, Supervisor& supervisor);

  // For each of `faults`: the distinguishability with candidate s bought by the share bought[s],
  // which scales its precision. Valid until the next call.
  const Vector& Values(ConstVectorRef bought, absl::Span<const int> faults);

  // The same for a set without each of `omitted`, which all differ, in turn, a column each. That
  // takes about as long as log2 of their number of calls to Values.
  Matrix ValuesWithout(absl::Span<const int> omitted, Vector set, absl::Span<const int> faults);

  // Has the imitations below also keep a little, by this share, to the sensors that are not bought.
  // Of the many that are equally good, that picks one which bounds other sets well.
  void Soften(double share);
  // Finds imitations for Bound, and returns values that are no less than the true ones.
  const Vector& Imitate(ConstVectorRef bought, absl::Span<const int> faults);
  // For the k-th of the faults last imitated: no set S has a value above the sum of gains[s] over
  // S, plus what is returned.
  double Bound(Index k, VectorRef gains);

  // About the fault's value if nothing could imitate it.
  double Scale(int fault) const { return scales_[fault]; }
  // Each unknown of an imitation also costs its square times the square of this. That makes a value
  // too high if it rests on what the sensors see of a state less than this, but never too low.
  double ridge() const { return ridge_; }

 private:
  // The least-squares problem |root' t - targets(:, fault)|^2 + rest[fault], stored transposed.
  struct Prior {
    Matrix root, targets;
    Vector rest;
  };

  void Fit(const Prior& prior, ConstVectorRef bought, absl::Span<const int> faults);
  // Goes on from a fit with further sensors, and adds to `values_`.
  void Buy(ConstVectorRef bought, absl::Span<const int> faults);
  void Omit(absl::Span<const int> omitted, absl::Span<const int> faults, MatrixRef values);
  void Absorb(Index rows, Index height);

  Supervisor& supervisor_;
  Index frames_;
  Prior exact_, soft_;
  Matrix readings_, reading_targets_;  // Transposed: a column for each of the candidates' frames.
  Vector scales_;
  double ridge_ = 0;

  std::vector<int> faults_;
  Matrix factor_, rows_;
  Vector values_, sum_, imitation_, errors_;
};

// For CheckJobSize: what one StackedWindow and each Mimic need.
struct MimicSize {
  double shared_numbers, numbers, operations;
};
MimicSize EstimateMimic(const WindowModel& model, Index frames, Index candidates);

}  // namespace faultline
