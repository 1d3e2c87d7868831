// Takes a plant with equations from one frame to the next, and reads its sensors.
#pragma once

#include <optional>

#include "core/model/equations/equation_model.h"
#include "core/model/equations/integrator.h"

namespace faultline {

class Dynamics {
 public:
  enum Slopes : bool { kNoSlopes, kWithSlopes };

  // `plant` must outlive this. Only construction allocates.
  explicit Dynamics(const EquationPlant& plant);
  Dynamics(const Dynamics&) = delete;
  Dynamics& operator=(const Dynamics&) = delete;

  // Comes before each of the next two. Faults and noises may then be added to the variables.
  void Place(const EquationModel& model, ConstVectorRef state, ConstVectorRef inputs);
  auto variables() { return run_.variables(); }
  // Per state: how far it may be off. See TapeRun::FindBreach.
  Vector& slack() { return slack_; }

  // Each returns whether its results have a value. Slopes have a column per active variable.
  // Advance may be for several frames' time if the equations are continuous.
  bool Advance(Slopes slopes, double frames = 1);
  const Vector& next() const { return next_; }
  const Matrix& next_slopes() const { return next_slopes_; }
  // Before the sensors' own faults.
  bool Read(Slopes slopes);
  const Vector& outputs() const { return outputs_; }
  const Matrix& output_slopes() const { return output_slopes_; }

  // Of the last of those two. One that fails without a breach has overflowed.
  const std::optional<Breach>& breach() const { return breach_; }
  // Says why it failed, or of what breach.
  std::string Explain() const;

 private:
  const Equations& equations_;
  TapeRun run_;
  Integrator integrator_;
  Vector slack_, next_, outputs_;
  Matrix next_slopes_, output_slopes_;
  std::optional<Breach> breach_;
};

}  // namespace faultline
