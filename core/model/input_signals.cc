#include "core/model/input_signals.h"

#include <cmath>
#include <numbers>

#include "core/model/field_error.h"
#include "core/model/matrix_spec.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::Status CheckSignal(const InputSignal& signal, const std::string& field) {
  for (const double number :
       {signal.value.value_or(0), signal.amplitude, signal.period, signal.noise}) {
    RETURN_IF_ERROR(CheckNumber(number, field));
  }
  if (signal.amplitude != 0 && signal.period <= 0) {
    return FieldError(field, "has an amplitude, so it needs a positive period, in frames");
  }
  if (signal.noise < 0)
    return FieldError(field + ".noise", "is ", signal.noise, ", but cannot be negative");
  for (size_t i = 0; i < signal.steps.size(); ++i) {
    const std::string step = Element(field + ".steps", i);
    RETURN_IF_ERROR(CheckNumber(signal.steps[i].value, step + ".value"));
    if (i > 0 && signal.steps[i].from <= signal.steps[i - 1].from) {
      return FieldError(step + ".from", "is ", signal.steps[i].from,
                        ", but must be later than the step before");
    }
  }
  return absl::OkStatus();
}

double Level(const InputSignal& signal, int64_t frame) {
  const auto later =
      std::partition_point(signal.steps.begin(), signal.steps.end(),
                           [&](const InputSignal::Step& step) { return step.from <= frame; });
  return later == signal.steps.begin() ? *signal.value : std::prev(later)->value;
}

}  // namespace

absl::StatusOr<InputSignals> InputSignals::Create(const std::vector<Channel>& inputs,
                                                  const Scenario& scenario) {
  InputSignals result;
  std::vector<InputSignal>& signals = result.signals_;
  signals.resize(inputs.size());
  for (const InputSignal& signal : scenario.inputs) {
    const std::string field = "inputs." + signal.name;
    ASSIGN_OR_RETURN(const int input, FindName(NamesOf(inputs), signal.name, field, "input"));
    RETURN_IF_ERROR(CheckSignal(signal, field));
    signals[input] = signal;
  }
  for (size_t i = 0; i < inputs.size(); ++i)
    signals[i].value = signals[i].value.value_or(inputs[i].offset);
  return result;
}

Vector InputSignals::Levels(int64_t frame) const {
  Vector levels(signals_.size());
  for (Index i = 0; i < levels.size(); ++i) levels[i] = Level(signals_[i], frame);
  return levels;
}

Vector InputSignals::Draw(int64_t frame, Random& random) const {
  Vector values = Levels(frame);
  for (Index i = 0; i < values.size(); ++i) {
    const InputSignal& signal = signals_[i];
    if (signal.amplitude != 0) {
      values[i] += signal.amplitude *
                   std::sin(2 * std::numbers::pi * static_cast<double>(frame) / signal.period);
    }
    if (signal.noise > 0) values[i] += signal.noise * random.Normal();
  }
  return values;
}

}  // namespace faultline
