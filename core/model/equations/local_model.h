// A filter's model of a plant with equations, made afresh at each frame.
//
// It is taken about a point: a state x*, and sizes s* of the additive faults. With the slopes
// there, the plant without those faults is
//
//   x[k+1] = f(x*, u, s*) + A (x - x*) - Bf s*,      y = h(x*, u, s*) + C (x - x*) - Df s*,
//
// so that adding them back, as a linear plant's faults are, is exact at the point.
#pragma once

#include "core/model/augment.h"
#include "core/model/equations/dynamics.h"

namespace faultline {

class LocalModel {
 public:
  // `base` has equations. Only construction allocates.
  explicit LocalModel(const FilterModel& base);

  // Becomes this model of the same plant, as it is at the nominal point. It must outlast its use.
  void Use(const FilterModel& base);

  // Each returns false, and changes nothing, if the equations have no value there. `sizes` has one
  // entry per fault of the plant, or none.
  bool SetTransition(ConstVectorRef state, ConstVectorRef inputs, ConstVectorRef sizes);
  bool SetReading(ConstVectorRef state, ConstVectorRef inputs, ConstVectorRef sizes);

  FilterModel& model() { return model_; }
  const FilterModel& model() const { return model_; }
  // A column per fault of the plant.
  Matrix& Bf() { return Bf_; }
  const Matrix& Bf() const { return Bf_; }
  const Matrix& Df() const { return Df_; }
  Dynamics& dynamics() { return dynamics_; }

 private:
  void Place(ConstVectorRef state, ConstVectorRef inputs, ConstVectorRef sizes);
  // Adds the noises' symbols, which have these slopes, to a fixed root.
  void JoinNoise(const Matrix& fixed, const Matrix& slopes, Matrix& root, Matrix& covariance);

  const FilterModel* base_;
  const std::vector<FaultSite>& sites_;
  Dynamics dynamics_;
  FilterModel model_;
  Matrix Bf_, Df_, scratch_;
};

}  // namespace faultline
