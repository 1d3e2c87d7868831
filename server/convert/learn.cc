#include "server/convert/learn.h"

#include <algorithm>

#include "server/convert/fields.h"
#include "server/convert/plant.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using ChannelMessages = google::protobuf::RepeatedPtrField<v1::Channel>;

absl::Status RefuseLearned(absl::string_view field) {
  return FieldError(field, "is set, but is for learning to find. Leave it out");
}

absl::Status CheckUnlearned(const ChannelMessages& channels, absl::string_view field) {
  for (int i = 0; i < channels.size(); ++i) {
    const v1::Channel& channel = channels[i];
    const char* key = channel.offset() != 0      ? ".offset"
                      : channel.has_hold()       ? ".hold"
                      : channel.has_resolution() ? ".resolution"
                                                 : nullptr;
    if (key != nullptr) return RefuseLearned(Element(field, i) + key);
  }
  return absl::OkStatus();
}

void SetModel(const ModelSpec& model, v1::Model& message) {
  const std::pair<const MatrixSpec&, v1::Matrix* (v1::Model::*)()> matrices[] = {
      {model.A, &v1::Model::mutable_a}, {model.B, &v1::Model::mutable_b},
      {model.C, &v1::Model::mutable_c}, {model.D, &v1::Model::mutable_d},
      {model.G, &v1::Model::mutable_g}, {model.Q, &v1::Model::mutable_q},
      {model.R, &v1::Model::mutable_r}, {model.N, &v1::Model::mutable_n}};
  for (const auto& [matrix, field] : matrices) {
    if (IsGiven(matrix)) SetRows(matrix, *(message.*field)());
  }
}

void SetDetectors(const DetectorOptions& options, v1::Detectors& message) {
  if (options.glr) message.mutable_glr();
  if (options.noise) message.mutable_noise();
  if (const auto& health = options.health) {
    v1::HealthOptions& target = *message.mutable_health();
    target.set_missing_after(health->missing_after);
    target.set_spike(health->spike);
    target.set_drift(health->drift);
    if (health->threshold) target.set_threshold(*health->threshold);
    for (const std::string& name : health->resting) target.add_resting(name);
  }
  if (const auto& calibrated = options.calibrated) {
    v1::CalibratedOptions& target = *message.mutable_calibrated();
    target.mutable_windows()->Add(calibrated->windows.begin(), calibrated->windows.end());
    SetRows(calibrated->mean_limits, *target.mutable_mean_limits());
    SetRows(calibrated->spread_limits, *target.mutable_spread_limits());
    target.set_threshold(calibrated->threshold);
    target.mutable_steps()->Add(calibrated->steps.begin(), calibrated->steps.end());
  }
}

// Those that are kept are in the order of those given.
ChannelMessages WithOffsets(const ChannelMessages& given, const std::vector<Channel>& kept) {
  ChannelMessages channels;
  for (const v1::Channel& channel : given) {
    const size_t next = channels.size();
    if (next < kept.size() && kept[next].name == channel.name())
      (*channels.Add() = channel).set_offset(kept[next].offset);
  }
  return channels;
}

void AddChannelReport(const ChannelReport& channel, const std::string& unit,
                      v1::LearnReport& report) {
  using Message = v1::LearnReport::ChannelReport;
  Message& message = *report.add_channels();
  message.set_name(channel.name);
  message.set_unit(unit);
  message.set_role(channel.role == ChannelReport::kInput    ? Message::INPUT
                   : channel.role == ChannelReport::kOutput ? Message::OUTPUT
                                                            : Message::LEFT_OUT);
  for (const ChannelReport::Trait& trait : channel.traits) {
    message.add_traits(trait.name);
    message.add_notes(trait.note);
  }
  message.set_mean(channel.survey.mean);
  message.set_sd(channel.survey.deviation);
  message.set_missing_share(channel.survey.missing);
  if (channel.error) message.set_error(*channel.error);
  if (const std::optional<double> fit = channel.fit()) message.set_fit(*fit);
}

v1::LearnReport ToReport(const v1::Plant& start, const LearnReport& report) {
  v1::LearnReport message;
  message.set_plant(start.name());
  message.set_logs(report.logs);
  message.set_frames(report.frames);
  message.set_sample_time(start.sample_time());
  for (const ChannelMessages* channels : {&start.inputs(), &start.outputs()}) {
    for (const v1::Channel& channel : *channels)
      AddChannelReport(report.channels[message.channels_size()], channel.unit(), message);
  }
  message.set_states(static_cast<int>(report.states));
  message.set_lags(static_cast<int>(report.lags));
  for (const OrderTrial& trial : report.orders) {
    v1::LearnReport::Order& order = *message.add_orders();
    order.set_states(static_cast<int>(trial.states));
    order.set_error(trial.error);
  }
  message.set_false_alarm_rate(report.false_alarm_rate);
  message.set_held_out_alarm_rate(report.held_out_rate);
  message.set_frames_needed(report.frames_needed);
  message.set_too_short(report.too_short());
  for (const std::string& name : report.detectors) message.add_detectors(name);
  for (const std::string& warning : report.warnings) message.add_warnings(warning);
  message.mutable_statistic()->Add(report.peaks.begin(), report.peaks.end());
  return message;
}

}  // namespace

absl::StatusOr<PlantSpec> ToOutline(const v1::Plant& start) {
  for (const auto& [set, field] : {std::pair(!start.states().empty(), "states"),
                                   {start.has_model(), "model"},
                                   {!start.faults().empty(), "faults"},
                                   {start.has_detectors(), "detectors"},
                                   {!start.candidates().empty(), "candidates"}}) {
    if (set) return RefuseLearned(field);
  }
  RETURN_IF_ERROR(CheckUnlearned(start.inputs(), "inputs"));
  RETURN_IF_ERROR(CheckUnlearned(start.outputs(), "outputs"));
  ASSIGN_OR_RETURN(PlantSpec outline, ToSpec(start));
  RETURN_IF_ERROR(CheckOutlineToLearn(outline));
  return outline;
}

v1::LearnResponse ToResponse(const v1::Plant& start, const Learned& learned) {
  v1::LearnResponse response;
  response.mutable_progress()->set_share_done(1);
  *response.mutable_report() = ToReport(start, learned.report);
  v1::Plant& plant = *response.mutable_plant() = DefinitionOf(start);
  for (const std::string& state : learned.plant.states) plant.add_states(state);
  *plant.mutable_inputs() = WithOffsets(start.inputs(), learned.plant.inputs);
  *plant.mutable_outputs() = WithOffsets(start.outputs(), learned.plant.outputs);
  SetModel(learned.plant.model, *plant.mutable_model());
  plant.set_false_alarm_rate(learned.plant.false_alarm_rate);
  SetDetectors(learned.plant.detectors, *plant.mutable_detectors());
  return response;
}

}  // namespace faultline
