#include "core/model/resolve_fault.h"

#include "core/model/field_error.h"
#include "core/model/names.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::Status CheckForm(const FaultSpec& fault, const std::string& field) {
  const bool on_channel = !fault.sensor.empty() || !fault.actuator.empty();
  const int places =
      static_cast<int>(!fault.sensor.empty()) + static_cast<int>(!fault.actuator.empty()) +
      static_cast<int>(IsGiven(fault.Bf) || IsGiven(fault.Df)) +
      static_cast<int>(fault.model.has_value()) + static_cast<int>(!fault.symbol.empty());
  if (places != 1) {
    return FieldError(field,
                      "must say where the fault is in exactly one way: sensor, actuator, Bf "
                      "and Df, model, or the symbol of an equation");
  }
  if (fault.gain && !on_channel)
    return FieldError(field + ".gain", "needs a sensor or an actuator to scale");
  if (fault.size && (fault.gain || fault.model)) {
    return FieldError(field + ".size",
                      "belongs to an additive fault, so it cannot go with gain or model");
  }
  if (fault.gain == 1) return FieldError(field + ".gain", "is 1, which is the healthy plant");
  if (fault.size == 0) {
    return FieldError(field + ".size",
                      "is 0, which is the healthy plant. Leave it out if it is unknown");
  }
  RETURN_IF_ERROR(CheckNumber(fault.gain.value_or(0), field + ".gain"));
  return CheckNumber(fault.size.value_or(0), field + ".size");
}

absl::StatusOr<ModelSpec> Overlay(ModelSpec model, const ModelSpec& changes,
                                  const std::string& field) {
  if (IsGiven(changes.E)) return FieldError(field + ".E", "cannot differ from the healthy plant's");
  if (changes.continuous && !model.continuous) {
    return FieldError(field + ".continuous", "cannot differ from the healthy plant's");
  }
  if (!IsGiven(model.P0) && (IsGiven(changes.x0) || IsGiven(changes.P0))) {
    return FieldError(field, "can only have its own x0 or P0 if the healthy model has a P0");
  }
  bool changed = false;
  for (const auto member :
       {&ModelSpec::A, &ModelSpec::B, &ModelSpec::C, &ModelSpec::D, &ModelSpec::G, &ModelSpec::Q,
        &ModelSpec::R, &ModelSpec::N, &ModelSpec::noise_ar, &ModelSpec::x0, &ModelSpec::P0}) {
    if (!IsGiven(changes.*member)) continue;
    model.*member = changes.*member;
    changed = true;
  }
  if (!changed)
    return FieldError(field,
                      "is empty, but must give the matrices or parameters that the fault changes");
  return model;
}

// A gain acts on the whole signal, offset included, so it also leaves a constant behind.
LinearModel WithGain(LinearModel model, const Fault& fault, const PlantSpec& spec, double gain) {
  if (fault.sensor) {
    model.C.row(*fault.sensor) *= gain;
    model.D.row(*fault.sensor) *= gain;
    model.output_bias[*fault.sensor] = (gain - 1) * spec.outputs[*fault.sensor].offset;
  } else {
    const double shift = (gain - 1) * spec.inputs[*fault.actuator].offset;
    model.state_bias = shift * model.B.col(*fault.actuator);
    model.output_bias = shift * model.D.col(*fault.actuator);
    model.B.col(*fault.actuator) *= gain;
    model.D.col(*fault.actuator) *= gain;
  }
  return model;
}

}  // namespace

absl::StatusOr<Fault> ResolveFault(const FaultSpec& fault, const std::string& field,
                                   const PlantSpec& spec, const ModelShape& shape,
                                   const ResolvedModel& healthy) {
  RETURN_IF_ERROR(CheckForm(fault, field));
  Fault resolved;
  resolved.name = fault.name;
  if (fault.model) {
    resolved.kind = FaultKind::kModel;
    ASSIGN_OR_RETURN(const ModelSpec changed, Overlay(spec.model, *fault.model, field + ".model"));
    ASSIGN_OR_RETURN(ResolvedModel faulty,
                     ResolveModel(changed, field + ".model", shape, spec.sample_time));
    resolved.model = std::move(faulty.model);
    return resolved;
  }

  for (int i = 0; i < std::ssize(spec.candidates); ++i) {
    if (spec.candidates[i].name != fault.sensor) continue;
    resolved.kind = fault.gain ? FaultKind::kGain : FaultKind::kBias;
    resolved.size = fault.gain ? fault.gain : fault.size;
    resolved.candidate = i;
    return resolved;
  }
  if (!fault.sensor.empty()) {
    ASSIGN_OR_RETURN(resolved.sensor,
                     FindName(NamesOf(spec.outputs), fault.sensor, field + ".sensor", "output"));
  } else if (!fault.actuator.empty()) {
    ASSIGN_OR_RETURN(resolved.actuator,
                     FindName(NamesOf(spec.inputs), fault.actuator, field + ".actuator", "input"));
  }
  if (fault.gain) {
    resolved.kind = FaultKind::kGain;
    resolved.size = fault.gain;
    resolved.model = WithGain(healthy.model, resolved, spec, *fault.gain);
    return resolved;
  }

  ASSIGN_OR_RETURN(const Vector Bf, ExpandVector(fault.Bf, field + ".Bf", shape.equations));
  ASSIGN_OR_RETURN(resolved.Df, ExpandVector(fault.Df, field + ".Df", shape.outputs));
  resolved.Bf = healthy.input_map * Bf;
  if (resolved.sensor) {
    resolved.Df[*resolved.sensor] = 1;
  } else if (resolved.actuator) {
    resolved.Bf = healthy.model.B.col(*resolved.actuator);
    resolved.Df = healthy.model.D.col(*resolved.actuator);
  } else if (Bf.isZero(0) && resolved.Df.isZero(0) && fault.symbol.empty()) {
    return FieldError(field, "has only zeros in Bf and Df, so it changes nothing");
  }
  if (fault.size) {
    resolved.size = fault.size;
    resolved.model = healthy.model;
    resolved.model->state_bias = *fault.size * resolved.Bf;
    resolved.model->output_bias = *fault.size * resolved.Df;
  }
  return resolved;
}

}  // namespace faultline
