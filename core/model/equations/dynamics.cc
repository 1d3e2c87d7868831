#include "core/model/equations/dynamics.h"

namespace faultline {

Dynamics::Dynamics(const EquationPlant& plant)
    : equations_(plant.equations),
      run_(equations_.tape),
      integrator_(equations_, plant.nominal.state, run_),
      slack_(Vector::Zero(equations_.states)),
      next_(slack_),
      outputs_(equations_.readings.roots.size()),
      next_slopes_(next_.size(), equations_.active()),
      output_slopes_(outputs_.size(), equations_.active()) {}

void Dynamics::Place(const EquationModel& model, ConstVectorRef state, ConstVectorRef inputs) {
  variables() = model.variables;
  variables().head(state.size()) = state;
  variables().segment(state.size(), inputs.size()) =
      model.input_gains.cwiseProduct(inputs) + model.input_shifts;
}

bool Dynamics::Advance(Slopes slopes, double frames) {
  const TapeSlice& slice = equations_.transitions;
  const bool finite = run_.Evaluate(slice, next_);
  breach_ = run_.FindBreach(slice, slack_);
  if (!finite) return false;
  if (!equations_.continuous) {
    if (slopes) run_.Differentiate(slice, next_slopes_);
    return !slopes || next_slopes_.allFinite();
  }
  if (integrator_.Solve(frames * equations_.sample_time, next_, slopes ? &next_slopes_ : nullptr))
    return true;
  breach_.reset();
  if (variables().allFinite()) breach_ = run_.FindBreach(slice, slack_);
  return false;
}

bool Dynamics::Read(Slopes slopes) {
  const bool finite = run_.Evaluate(equations_.readings, outputs_);
  breach_ = run_.FindBreach(equations_.readings, slack_);
  if (!finite || !slopes) return finite;
  run_.Differentiate(equations_.readings, output_slopes_);
  return output_slopes_.allFinite();
}

std::string Dynamics::Explain() const {
  return breach_ ? equations_.Explain(breach_->node, breach_->argument)
                 : "model.equations: overflow";
}

}  // namespace faultline
