#include "server/convert/alarm.h"

#include <cmath>

#include "core/diagnose/wording.h"
#include "server/convert/sheet.h"

namespace faultline {
namespace {

v1::AlarmEvent::Type ToType(AlarmChange::Kind kind) {
  if (kind == AlarmChange::kRaised) return v1::AlarmEvent::RAISED;
  return kind == AlarmChange::kUpdated ? v1::AlarmEvent::UPDATED : v1::AlarmEvent::CLEARED;
}

v1::FaultEstimate ToEstimate(const Candidate& fault, const Plant& plant) {
  v1::FaultEstimate estimate;
  if (fault.fault >= 0) estimate.set_fault(plant.faults[fault.fault].name);
  estimate.set_kind(ToKind(fault.kind));
  estimate.set_onset_frame(fault.onset);
  if (!std::isnan(fault.size)) estimate.set_size(fault.size);
  estimate.set_size_sd(fault.size_sd);
  estimate.set_in_other_alarm(fault.elsewhere);
  if (plant.sheet) *estimate.mutable_across() = ToAcross(fault, *plant.sheet);
  if (fault.channel < 0) return estimate;
  const Channel& channel = plant.ChannelAt(fault.channel);
  estimate.set_place(plant.IsSensor(fault.channel) ? v1::FaultEstimate::SENSOR
                                                   : v1::FaultEstimate::ACTUATOR);
  estimate.set_channel(channel.name);
  if (estimate.has_size() && fault.kind != FaultKind::kGain && !channel.unit.empty())
    estimate.set_unit(fault.kind == FaultKind::kNoise ? "(" + channel.unit + ")^2" : channel.unit);
  return estimate;
}

}  // namespace

v1::FaultEstimate::Kind ToKind(FaultKind kind) {
  switch (kind) {
    case FaultKind::kBias:
      return v1::FaultEstimate::BIAS;
    case FaultKind::kGain:
      return v1::FaultEstimate::GAIN;
    case FaultKind::kModel:
      return v1::FaultEstimate::MODEL;
    case FaultKind::kNoise:
      return v1::FaultEstimate::NOISE;
    case FaultKind::kStuck:
      return v1::FaultEstimate::STUCK;
    case FaultKind::kMissing:
      return v1::FaultEstimate::MISSING;
    case FaultKind::kOutOfDomain:
      return v1::FaultEstimate::OUT_OF_DOMAIN;
    case FaultKind::kDiverged:
      return v1::FaultEstimate::DIVERGED;
    case FaultKind::kMisfire:
      return v1::FaultEstimate::MISFIRE;
    case FaultKind::kUnknown:
      break;
  }
  return v1::FaultEstimate::UNKNOWN;
}

v1::AlarmEvent ToEvent(const AlarmChange& change, const DiagnoserDesign& design, int64_t frame,
                       double time) {
  const Plant& plant = design.plant();
  const Alarm& alarm = *change.alarm;
  v1::AlarmEvent event;
  event.set_type(ToType(change.kind));
  event.set_origin(v1::AlarmEvent::ORIGIN_FRAMES);
  if (change.kind == AlarmChange::kCleared)
    event.set_clear_reason(v1::AlarmEvent::CLEAR_REASON_ENDED);
  event.set_alarm(alarm.id);
  event.set_frame(frame);
  event.set_time(time);
  event.set_raised_frame(alarm.raised_frame);
  event.set_summary(Summarize(alarm, plant));
  for (size_t i = 0; i < design.detectors().size(); ++i) {
    if (alarm.detectors[i]) event.add_detectors(design.detectors()[i].name);
  }
  const auto add = [&](const Candidate& fault, v1::Explanation& explanation) {
    v1::FaultEstimate& estimate = *explanation.add_faults() = ToEstimate(fault, plant);
    const double frame_time = fault.frame_time > 0 ? fault.frame_time : plant.sample_time;
    estimate.set_onset_time(time - static_cast<double>(frame - fault.onset) * frame_time);
  };
  for (const Candidate& candidate : alarm.candidates) {
    v1::Explanation& explanation = *event.add_candidates();
    explanation.set_probability(candidate.probability);
    add(candidate, explanation);
    for (const Candidate& companion : alarm.companions) {
      if (companion.GoesWith(event.candidates_size() - 1)) add(companion, explanation);
    }
  }
  return event;
}

}  // namespace faultline
