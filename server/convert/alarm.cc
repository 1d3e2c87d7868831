#include "server/convert/alarm.h"

#include <cmath>

#include "core/diagnose/wording.h"

namespace faultline {
namespace {

v1::FaultEstimate::Kind ToKind(FaultKind kind) {
  switch (kind) {
    case FaultKind::kBias:
      return v1::FaultEstimate::BIAS;
    case FaultKind::kGain:
      return v1::FaultEstimate::GAIN;
    case FaultKind::kModel:
      return v1::FaultEstimate::MODEL;
  }
  return v1::FaultEstimate::UNKNOWN;
}

v1::AlarmEvent::Type ToType(AlarmChange::Kind kind) {
  if (kind == AlarmChange::kRaised) return v1::AlarmEvent::RAISED;
  return kind == AlarmChange::kUpdated ? v1::AlarmEvent::UPDATED : v1::AlarmEvent::CLEARED;
}

}  // namespace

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
    if (alarm.detectors[i]) event.add_detectors(design.detectors()[i]->name());
  }
  for (const Candidate& candidate : alarm.candidates) {
    const Fault& fault = plant.faults[candidate.fault];
    v1::Explanation& explanation = *event.add_candidates();
    explanation.set_probability(candidate.probability);
    v1::FaultEstimate& estimate = *explanation.add_faults();
    estimate.set_fault(fault.name);
    estimate.set_kind(ToKind(fault.kind));
    if (const Channel* channel = plant.ChannelOf(fault)) {
      estimate.set_place(fault.sensor ? v1::FaultEstimate::SENSOR : v1::FaultEstimate::ACTUATOR);
      estimate.set_channel(channel->name);
      if (fault.kind == FaultKind::kBias) estimate.set_unit(channel->unit);
    }
    estimate.set_onset_frame(candidate.onset);
    estimate.set_onset_time(time -
                            static_cast<double>(frame - candidate.onset) * plant.sample_time);
    if (!std::isnan(candidate.size)) estimate.set_size(candidate.size);
    estimate.set_size_sd(candidate.size_sd);
  }
  return event;
}

}  // namespace faultline
