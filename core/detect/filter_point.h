// Where the healthy filter of a plant with equations is linearised. This makes it an extended
// Kalman filter.
//
// The point is the best guess at the true state: the estimate, plus what the faults in alarm have
// left it short of. So a fault does not drag the model away with the estimate.
//
// A state that is still little known has a wild estimate. The point then keeps to what the
// equations predict for it, until the estimate is three deviations away. If that jump shows that
// the frames so far were taken with the wrong slopes, the filter starts again from the new point,
// which amounts to Gauss-Newton steps.
#pragma once

#include "core/detect/fault_effect.h"
#include "core/detect/filter_design.h"
#include "core/model/equations/local_model.h"

namespace faultline {

// What went wrong with the equations in one frame.
struct EquationTrouble {
  enum Kind {
    kNone,
    kAvoided,  // At the estimate, but not at the prediction, which served instead.
    kMet,      // The model says nothing of this frame, so the filter has started again.
  };
  Kind kind = kNone;
  std::optional<Breach> breach{};  // Without one, the numbers overflowed.
};

class FilterPoint {
 public:
  // `design` must outlive this. Only construction allocates.
  explicit FilterPoint(const FilterDesign& design);

  // A frame begins with one of these two. `root` is that of the last estimate's covariance.
  // Predict returns false if the filter must start again.
  bool Predict(const FilterModel& base, const Vector& state, const Matrix& root,
               ConstVectorRef inputs, const FaultEffect& effect);
  void Wait(const FilterModel& base);

  // The filter starts again: from the point, or if that is `spoilt`, from the nominal state.
  void Restart(Vector& state, bool spoilt = false);
  // It may be far less sure of the state than usual.
  void Search();
  // The next start is from here.
  void MoveTo(ConstVectorRef state) { point_ = state; }

  // Returns false outside the domain of the outputs' equations.
  bool Read(ConstVectorRef inputs, const FaultEffect& effect);
  // Takes the result of a correction. Returns whether it is to be made again, with better slopes.
  bool Improve(const Vector& state, const Matrix& root, ConstVectorRef inputs,
               ConstVectorRef outputs, const FaultEffect& effect);

  // Turns what the nominal healthy model reads at a state into what the equations do.
  void MakeExact(const Vector& state, ConstVectorRef inputs, Vector& outputs);

  const Vector& point() const { return point_; }
  const LocalModel& local() const { return local_; }
  const EquationTrouble& trouble() const { return trouble_; }
  // Some state's estimate is too wild to linearise at.
  bool young() const { return youth_ > 0; }

  void Become(const FilterPoint& other);
  void Transfer(Archive& archive);

 private:
  // Moves a point to the estimate, by the rule above. Returns whether every state is known.
  bool Follow(const Vector& state, const Matrix& root, const Vector* lag, Vector& point);
  bool SetTransition(ConstVectorRef inputs, const FaultEffect& effect);
  // The outputs at a point, in `readings_`. Returns false outside the equations' domain.
  bool Try(const Vector& point, ConstVectorRef inputs);
  double Distance(ConstVectorRef outputs, ConstVectorRef from) const;

  const FilterDesign& design_;
  const Vector settled_sd_;
  const FilterModel* base_;
  LocalModel local_;
  Vector point_;
  int youth_;  // The frames that are left of it.
  int restarts_ = 0;
  bool predicted_ = false;  // The local model's A was used on the last frame.
  bool known_ = false;      // Every state was.

  EquationTrouble trouble_;
  bool restarting_ = false;
  Vector sd_, other_, move_, bend_, readings_, tangent_;
};

}  // namespace faultline
