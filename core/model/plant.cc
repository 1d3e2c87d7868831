#include "core/model/plant.h"

#include "core/model/candidates.h"
#include "core/model/engine.h"
#include "core/model/equations/resolve_equations.h"
#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "core/model/names.h"
#include "core/model/resolve_fault.h"
#include "core/model/resolve_sheet.h"
#include "status/propagate.h"

namespace faultline {
namespace {

absl::Status CheckCount(size_t count, absl::string_view field, size_t limit) {
  if (count <= limit) return absl::OkStatus();
  return FieldError(field, "has ", count, " entries, but the limit is ", limit);
}

absl::Status CheckChannel(const Channel& channel, const std::string& field) {
  RETURN_IF_ERROR(CheckNumber(channel.offset, field + ".offset"));
  RETURN_IF_ERROR(CheckNumber(channel.resolution.value_or(0), field + ".resolution"));
  if (channel.resolution && *channel.resolution < 0) {
    return FieldError(field + ".resolution", "is ", *channel.resolution,
                      ", but cannot be negative");
  }
  if (channel.hold < 1) {
    return FieldError(field + ".hold", "is ", channel.hold,
                      ", but must be the number of frames from one sample to the next, at least 1");
  }
  return channel.unit.empty() ? absl::OkStatus() : CheckName(channel.unit, field + ".unit");
}

absl::Status CheckChannels(const std::vector<Channel>& channels, absl::string_view field,
                           const Names& taken) {
  RETURN_IF_ERROR(CheckCount(channels.size(), field, kMaxChannels));
  for (size_t i = 0; i < channels.size(); ++i)
    RETURN_IF_ERROR(CheckChannel(channels[i], Element(field, i)));
  return CheckNames(NamesOf(channels), field, taken);
}

absl::Status CheckDelay(int delay, absl::string_view field) {
  if (delay >= 0) return absl::OkStatus();
  return FieldError(field, "is ", delay, ", but must be a number of frames, 0 or more");
}

absl::Status CheckOutline(const PlantSpec& spec) {
  RETURN_IF_ERROR(CheckName(spec.name, "name"));
  if (!(spec.sample_time > 0 && spec.sample_time < 1e10)) {
    return FieldError("sample_time", "is ", spec.sample_time == 0 ? "missing or " : "",
                      spec.sample_time,
                      ", but must be the positive number of seconds between frames");
  }
  if (!(spec.false_alarm_rate >= 1e-15 && spec.false_alarm_rate <= 0.5)) {
    return FieldError("false_alarm_rate", "is ", spec.false_alarm_rate,
                      ", but must be a share of frames from 1e-15 to 0.5");
  }
  RETURN_IF_ERROR(CheckDelay(spec.delays.on, "alarms.on_delay"));
  RETURN_IF_ERROR(CheckDelay(spec.delays.off, "alarms.off_delay"));
  RETURN_IF_ERROR(CheckChannels(spec.inputs, "inputs", {}));
  RETURN_IF_ERROR(CheckChannels(spec.outputs, "outputs", NamesOf(spec.inputs)));
  RETURN_IF_ERROR(CheckNames(spec.states, "states"));
  RETURN_IF_ERROR(CheckCount(spec.candidates.size(), "candidates", kMaxCandidates));
  RETURN_IF_ERROR(CheckCount(spec.faults.size(), "faults", kMaxFaults));
  return CheckNames(NamesOf(spec.faults), "faults", {"healthy"});
}

// Each fault of known size has a whole model of its own.
absl::Status CheckFaultMemory(const PlantSpec& spec, const LinearModel& model) {
  const int64_t side =
      model.A.rows() + model.A.cols() + model.B.cols() + model.C.rows() + model.G.cols();
  int64_t known = 0;
  for (const FaultSpec& fault : spec.faults)
    known += fault.gain || fault.size || fault.model ? 1 : 0;
  const int64_t limit = 2 * kMaxNumbers / (side * side);
  if (known <= limit) return absl::OkStatus();
  return FieldError("faults", "has ", known,
                    " with a gain, size or model, but the limit for a plant of this size is ",
                    limit);
}

std::vector<FaultSpec> BiasOnEachChannel(const PlantSpec& spec) {
  std::vector<FaultSpec> faults;
  faults.reserve(spec.outputs.size() + spec.inputs.size());
  for (const Channel& output : spec.outputs)
    faults.push_back({.name = output.name, .sensor = output.name});
  for (const Channel& input : spec.inputs)
    faults.push_back({.name = input.name, .actuator = input.name});
  return faults;
}

absl::StatusOr<Plant> ResolveMatrixPlant(const PlantSpec& spec) {
  ASSIGN_OR_RETURN(const ModelShape shape, InferShape(spec));
  ASSIGN_OR_RETURN(const ResolvedModel healthy,
                   ResolveModel(spec.model, "model", shape, spec.sample_time));
  ASSIGN_OR_RETURN(std::vector<CandidateSensor> candidates, ResolveCandidates(spec, shape));
  RETURN_IF_ERROR(CheckFaultMemory(spec, healthy.model));

  Plant plant{.name = spec.name,
              .sample_time = spec.sample_time,
              .states = spec.states,
              .inputs = spec.inputs,
              .outputs = spec.outputs,
              .model = healthy.model,
              .faults = {},
              .false_alarm_rate = spec.false_alarm_rate,
              .detectors = spec.detectors,
              .candidates = std::move(candidates),
              .candidate_faults = {},
              .delays = spec.delays};
  while (std::ssize(plant.states) < shape.states.size) {
    plant.states.push_back(absl::StrCat("x", plant.states.size() + 1));
  }
  for (const FaultSpec& written : spec.faults.empty() ? BiasOnEachChannel(spec) : spec.faults) {
    if (written.name == "healthy") {
      return FieldError("faults",
                        "is left out, so the channel \"healthy\" would get a fault of that name, "
                        "which is taken. Rename the channel, or list the faults");
    }
    const std::string field = Element("faults", plant.faults.size());
    ASSIGN_OR_RETURN(Fault fault, ResolveFault(written, field, spec, shape, healthy));
    fault.field = !spec.faults.empty() ? field
                  : fault.sensor       ? Element("outputs", *fault.sensor)
                                       : Element("inputs", *fault.actuator);
    plant.faults.push_back(std::move(fault));
  }
  RETURN_IF_ERROR(SetApartCandidateFaults(plant));
  return plant;
}

}  // namespace

int Plant::ChannelOf(const Fault& fault) const {
  return fault.sensor ? ChannelOfOutput(*fault.sensor) : fault.actuator.value_or(-1);
}

const Channel& Plant::ChannelAt(int channel) const {
  return IsSensor(channel) ? outputs[channel - inputs.size()] : inputs[channel];
}

Vector OffsetsOf(const std::vector<Channel>& channels) {
  Vector offsets(channels.size());
  for (Index i = 0; i < offsets.size(); ++i) offsets[i] = channels[i].offset;
  return offsets;
}

absl::StatusOr<Plant> ResolvePlant(const PlantSpec& spec) {
  if (spec.model.equations.empty()) RETURN_IF_ERROR(RefuseEquationKeys(spec));
  if (spec.engine) {
    const PlantSpec whole = WithEngineDefaults(spec);
    RETURN_IF_ERROR(CheckOutline(whole));
    return ResolveEngine(whole);
  }
  RETURN_IF_ERROR(CheckOutline(spec));
  if (spec.sheet) return ResolveSheetPlant(spec);
  return spec.model.equations.empty() ? ResolveMatrixPlant(spec)
                                      : ResolveEquationPlant(spec, ResolveMatrixPlant);
}

}  // namespace faultline
