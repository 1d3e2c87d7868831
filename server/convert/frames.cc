#include "server/convert/frames.h"

#include <cmath>

#include "absl/strings/str_join.h"
#include "core/model/limits.h"
#include "core/model/names.h"
#include "server/convert/alarm.h"
#include "server/convert/sheet.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// A sheet can have thousands, which would not fit in a status.
std::string ListChannels(const std::vector<Channel>& channels) {
  if (channels.size() <= kMaxChannels) return absl::StrJoin(NamesOf(channels), ", ");
  return absl::StrCat(channels.front().name, " to ", channels.back().name);
}

absl::Status CheckValues(int values, int frames, const std::vector<Channel>& channels,
                         absl::string_view noun) {
  const int64_t wanted = frames * std::ssize(channels);
  if (values == wanted) return absl::OkStatus();
  return FieldError(
      absl::StrCat("frames.", noun, "s"), "has ", Count(values, "value"), " for ",
      Count(frames, "frame"), ", but must have ", wanted, ". The plant has ",
      Count(std::ssize(channels), noun),
      channels.empty()
          ? ""
          : absl::StrCat(": ", ListChannels(channels),
                         ". Send each for every entry of sequences, with NaN for a missing one"));
}

void Extend(google::protobuf::RepeatedField<double>* field, const Vector& values) {
  const auto count = static_cast<int>(values.size());
  if (count == 0) return;
  if (field->size() + count > field->Capacity()) field->Reserve(field->size() + count);
  double* added = field->AddNAlreadyReserved(count);
  for (int i = 0; i < count; ++i) added[i] = values[i];
}

void Tally(const std::string& channel, int64_t sequence,
           google::protobuf::RepeatedPtrField<v1::RejectedValues>& tallies) {
  for (v1::RejectedValues& values : tallies) {
    if (values.channel() != channel) continue;
    values.set_count(values.count() + 1);
    return;
  }
  v1::RejectedValues& values = *tallies.Add();
  values.set_channel(channel);
  values.set_count(1);
  values.set_first_sequence(sequence);
}

}  // namespace

absl::Status CheckBatch(const v1::FrameBatch& batch, const Plant& plant, int64_t next_sequence) {
  const int frames = batch.sequences_size();
  if (frames > kMaxBatchFrames) {
    return FieldError("frames.sequences", "has ", frames, " frames, but the limit is ",
                      kMaxBatchFrames, " a batch. Send smaller batches");
  }
  RETURN_IF_ERROR(CheckValues(batch.outputs_size(), frames, plant.outputs, "output"));
  RETURN_IF_ERROR(CheckValues(batch.inputs_size(), frames, plant.inputs, "input"));
  if (!batch.times().empty() && batch.times_size() != frames) {
    return FieldError("frames.times", "has ", Count(batch.times_size(), "value"), " for ",
                      Count(frames, "frame"), ". Send one per frame, or none");
  }
  for (int i = 0; i < frames; ++i) {
    if (batch.sequences(i) < 0 || batch.sequences(i) >= Diagnoser::kFrameLimit) {
      return FieldError(Element("frames.sequences", i), "is ", batch.sequences(i),
                        ", but must be from 0 to 2^53 - 1. Count steps of the sample time from the "
                        "start of the run");
    }
    if (batch.sequences(i) - next_sequence > kMaxGapFrames) {
      return FieldError(Element("frames.sequences", i), "is ", batch.sequences(i), " after ",
                        next_sequence,
                        " frames, but the limit of a gap is 10^12 frames. Count "
                        "steps of the sample time from the start of the run, or start a new one");
    }
    next_sequence = std::max(next_sequence, batch.sequences(i) + 1);
    if (!batch.times().empty() && !std::isfinite(batch.times(i))) {
      return FieldError(Element("frames.times", i), "is ", batch.times(i),
                        ", but must be a finite number of seconds");
    }
  }
  return absl::OkStatus();
}

FrameView FrameAt(const v1::FrameBatch& batch, int index, const Plant& plant) {
  const auto slice = [&](const google::protobuf::RepeatedField<double>& values, size_t width) {
    return absl::MakeConstSpan(values).subspan(index * width, width);
  };
  const int64_t sequence = batch.sequences(index);
  return {sequence,
          batch.times().empty() ? static_cast<double>(sequence) * plant.sample_time
                                : batch.times(index),
          slice(batch.inputs(), plant.inputs.size()), slice(batch.outputs(), plant.outputs.size())};
}

v1::Layout ToLayout(const DiagnoserDesign& design) {
  const Plant& plant = design.plant();
  v1::Layout layout;
  layout.set_sample_time(plant.sample_time);
  for (const Channel& input : plant.inputs) layout.add_inputs(input.name);
  for (const Channel& output : plant.outputs) layout.add_outputs(output.name);
  for (const std::string& state : plant.states) layout.add_states(state);
  for (const std::string& mode : design.modes()) layout.add_modes(mode);
  for (const auto& detector : design.detectors()) layout.add_detectors(detector.name);
  for (const Fault& fault : plant.faults) layout.add_faults(fault.name);
  for (const std::string& signal : design.signals()) layout.add_signals(signal);
  layout.set_traced_signals(design.monitor().traced_signals());
  if (plant.sheet) *layout.mutable_scan() = ToScan(design);
  return layout;
}

size_t ResultSize(const DiagnoserDesign& design) {
  const Plant& plant = design.plant();
  return 6 + design.modes().size() + design.signals().size() +
         2 * (plant.outputs.size() + plant.states.size() + design.detectors().size());
}

void Append(const FrameView& frame, const FrameResult& result, v1::Detail detail,
            v1::FrameResults& results) {
  results.add_sequences(frame.sequence);
  results.add_times(frame.time);
  results.add_alarms(result.fault.has_value());
  results.add_faults(result.fault ? result.fault->fault : -1);
  results.add_kinds(result.fault ? ToKind(result.fault->kind)
                                 : v1::FaultEstimate::KIND_UNSPECIFIED);
  results.add_channels(result.fault ? result.fault->channel : -1);
  Extend(results.mutable_mode_probabilities(), result.mode_probabilities);
  Extend(results.mutable_residuals(), result.residuals);
  Extend(results.mutable_statistics(), result.statistics);
  Extend(results.mutable_thresholds(), result.thresholds);
  Extend(results.mutable_signals(), result.signals);
  if (detail < v1::DETAIL_ESTIMATES) return;
  Extend(results.mutable_estimates(), result.estimates);
  Extend(results.mutable_states(), result.state);
  Extend(results.mutable_state_sds(), result.state_sd);
}

void CountSetAside(const StepReport& report, int64_t sequence, const Plant& plant,
                   v1::DiagnoseResponse& response) {
  for (const int channel : report.rejected)
    Tally(plant.ChannelAt(channel).name, sequence, *response.mutable_rejected());
  for (size_t i = 0; i < report.spikes.size(); ++i) {
    if (report.spikes[i] != 0) Tally(plant.outputs[i].name, sequence, *response.mutable_spikes());
  }
}

void Append(const SimulatedFrame& frame, double sample_time, v1::SimulateResponse& response) {
  v1::FrameBatch& batch = *response.mutable_frames();
  batch.add_sequences(frame.frame);
  batch.add_times(frame.time.value_or(static_cast<double>(frame.frame) * sample_time));
  Extend(batch.mutable_inputs(), frame.inputs);
  Extend(batch.mutable_outputs(), frame.outputs);
  response.add_faults(frame.faults);
}

}  // namespace faultline
