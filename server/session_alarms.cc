// What frames, operators and the clock do to a session's alarms.
#include "absl/strings/str_format.h"
#include "server/session.h"
#include "server/store/timestamp.h"
#include "status/propagate.h"

namespace faultline {
namespace {

v1::AlarmEvent Silence(const RunMark& mark, double seconds) {
  v1::AlarmEvent event;
  event.set_type(v1::AlarmEvent::RAISED);
  event.set_origin(v1::AlarmEvent::ORIGIN_CLOCK);
  event.set_alarm(kSilenceAlarm);
  event.set_frame(mark.last_frame);
  event.set_raised_frame(mark.last_frame);
  event.set_time(mark.last_time);
  event.set_summary(absl::StrFormat(
      "the plant has sent no new frame for %g s, so nothing is being diagnosed", seconds));
  v1::Explanation& explanation = *event.add_candidates();
  explanation.set_probability(1);
  v1::FaultEstimate& fault = *explanation.add_faults();
  fault.set_kind(v1::FaultEstimate::MISSING);
  fault.set_onset_frame(mark.last_frame);
  fault.set_onset_time(mark.last_time);
  return event;
}

}  // namespace

void Session::Report(v1::AlarmEvent event, AlarmEvents& out) {
  event.set_plant(name_);
  event.set_revision(plant_.revision());
  event.set_run_id(run_.mark().id);
  event.set_severity(options_.SeverityOf(event));
  next_alarm_ = std::max(next_alarm_, event.alarm() + 1);
  book_.Report(std::move(event), out);
}

void Session::HeedClock(AlarmEvents& out) {
  const Clock::time_point now = Clock::now();
  if (loaded_at_ && now - *loaded_at_ < policy_.grace) return;
  book_.ExpireShelves(Now(), run_.mark(), out);
  const double after = options_.silent_after();
  if (run_.mark().expected && after > 0 && now - heard_at_ >= Seconds(after) &&
      !book_.IsOpen(kSilenceAlarm))
    Report(Silence(run_.mark(), after), out);
}

absl::StatusOr<v1::AlarmEvent> Session::Standing(int64_t alarm) {
  RETURN_IF_ERROR(Settle());
  if (const v1::AlarmEvent* event = book_.Find(alarm)) return *event;
  if (plant_.revision() == 0) return absl::DataLossError(plant_.status().problem());
  if (alarm < 0 || alarm >= next_alarm_) {
    return absl::NotFoundError(absl::StrCat("the plant \"", name_, "\" has had no alarm ", alarm,
                                            ". `faultline alarms --active` lists the open ones"));
  }
  ASSIGN_OR_RETURN(const AlarmPage page,
                   journal_.store().ReadAlarms({name_, {name_, alarm - 1}, true}, {1, 1}));
  if (!page.alarms.empty() && page.alarms[0].alarm() == alarm) return page.alarms[0];
  return absl::FailedPreconditionError(absl::StrCat("alarm ", alarm, " of the plant \"", name_,
                                                    "\" is not open, and needs nothing more"));
}

absl::StatusOr<v1::AlarmEvent> Session::WriteAction(AlarmEvents events) {
  const Awaited commit = Write(std::move(events), false);
  const absl::Status status = commit->status();
  Absorb();
  RETURN_IF_ERROR(status);
  Publish();
  return commit->change().events[0];
}

absl::StatusOr<v1::AlarmEvent> Session::Acknowledge(int64_t alarm, int64_t seen_cursor,
                                                    const v1::OperatorAction& action) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(v1::AlarmEvent latest, Standing(alarm));
  if (latest.has_acknowledgement()) return latest;
  if (seen_cursor != 0 && seen_cursor < latest.attention_cursor()) {
    return absl::AbortedError(absl::StrCat("seen_cursor: is ", seen_cursor, ", but alarm ", alarm,
                                           " asked for attention again at ",
                                           latest.attention_cursor(), ". Look at it again"));
  }
  AlarmEvents events;
  book_.Acknowledge(std::move(latest), action, run_.mark(), events);
  return WriteAction(std::move(events));
}

absl::StatusOr<v1::AlarmEvent> Session::Shelve(int64_t alarm,
                                               const google::protobuf::Duration& duration,
                                               const v1::OperatorAction& action) {
  const std::lock_guard lock(mutex_);
  ASSIGN_OR_RETURN(v1::AlarmEvent latest, Standing(alarm));
  AlarmEvents events;
  if (duration > google::protobuf::Duration()) {
    book_.Shelve(std::move(latest), action, action.record_time() + duration, run_.mark(), events);
  } else if (latest.has_shelf()) {
    book_.Unshelve(std::move(latest), v1::AlarmEvent::ORIGIN_REQUEST, action, run_.mark(), events);
  } else {
    return absl::FailedPreconditionError(
        absl::StrCat("alarm ", alarm, " of the plant \"", name_, "\" is not on the shelf"));
  }
  return WriteAction(std::move(events));
}

}  // namespace faultline
