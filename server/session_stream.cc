// A session's stream, and the snapshots that make its frames durable.
#include "core/model/limits.h"
#include "server/convert/frames.h"
#include "server/log.h"
#include "server/memory_limit.h"
#include "server/session.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// Bounds what a fast gateway has to keep.
constexpr size_t kMostUnsavedBytes = size_t{16} << 20U;

}  // namespace

absl::Status Session::CheckOpening(const v1::OpenRun& request, int64_t revision,
                                   const std::string& run) {
  if (request.run_id().empty() || request.run_id().size() > kMaxNameBytes) {
    return FieldError(
        "open.run_id", "must be 1 to ", kMaxNameBytes,
        " bytes. Use a new one, such as a UUID, whenever sequence numbers start again from 0");
  }
  const std::string plant = absl::StrCat("the plant \"", request.plant(), "\"");
  if (request.revision() != 0 && request.revision() != revision) {
    return absl::FailedPreconditionError(absl::StrCat(plant, " is at revision ", revision, ", not ",
                                                      request.revision(),
                                                      ". Get it again and check its channels"));
  }
  if (request.run_id() == run || !request.has_answered_until()) return absl::OkStatus();
  return absl::AbortedError(
      absl::StrCat("the run cannot be resumed: ", plant,
                   run.empty() ? " has none, so the server has lost it" : " is now on another"));
}

absl::StatusOr<Session::Awaited> Session::Open(const v1::OpenRun& request, Stream stream,
                                               Ticket& ticket, v1::DiagnoseResponse& response) {
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(Settle());
  if (!design_ || frozen_)
    return absl::FailedPreconditionError(
        absl::StrCat("the plant \"", name_, "\": ", plant_.status().problem()));
  RETURN_IF_ERROR(CheckOpening(request, plant_.revision(), run_.mark().id));
  const bool resumed = request.run_id() == run_.mark().id;
  if (!run_.has_filters()) RETURN_IF_ERROR(CheckMemory(policy_.most_bytes));
  Dismiss(LossOfPlant(name_, true));
  ticket = ticket_;
  stream_ = std::move(stream);
  detail_ = request.detail();
  // Opening again and again is no sign of life.
  if (!run_.mark().expected) heard_at_ = Clock::now();

  v1::RunOpened& opened = *response.mutable_opened();
  AlarmEvents events;
  if (!resumed) {
    book_.ClearAll(v1::AlarmEvent::CLEAR_REASON_NEW_RUN, run_.mark(), events);
    run_ = Run({.id = request.run_id()}, design_, next_alarm_);
    StartTrace();
    const std::lock_guard plant_lock(plant_mutex_);
    plant_.mutable_status()->clear_problem();
  } else if (request.has_answered_until()) {
    run_.Recall(request.answered_until(), opened);
  }
  run_.set_expected(true);
  opened.set_resumed(resumed);
  opened.set_revision(plant_.revision());
  opened.set_problem(plant_.status().problem());
  *opened.mutable_layout() = ToLayout(*design_);
  Log(LogLevel::kInfo, resumed ? "run resumed" : "run started",
      {{"plant", name_}, {"run", request.run_id()}, {"frame", run_.mark().next_sequence}});
  Publish();
  return Write(std::move(events), true);
}

absl::StatusOr<Session::Awaited> Session::Feed(Ticket ticket, const v1::FrameBatch& batch,
                                               int& from, v1::DiagnoseResponse& response) {
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(Verify(ticket));
  ASSIGN_OR_RETURN(Run::Turn turn, run_.Feed(batch, from, detail_, response,
                                             policy_.traces ? trace_.get() : nullptr));
  from = turn.next;
  AlarmEvents events;
  if (turn.frames > 0) {
    run_.set_expected(true);
    heard_at_ = Clock::now();
    unsaved_bytes_ += turn.frames * sizeof(double) * (2 + design_->plant().channels());
    book_.Clear(kSilenceAlarm, v1::AlarmEvent::ORIGIN_CLOCK, v1::AlarmEvent::CLEAR_REASON_ENDED,
                run_.mark(), events);
  }
  // Tick may never find a busy session free.
  HeedClock(events);
  for (v1::AlarmEvent& event : turn.events) Report(std::move(event), events);
  {
    const std::lock_guard plant_lock(plant_mutex_);
    reading_.frames += turn.frames;
    reading_.repeats += response.repeats();
    reading_.skipped += response.skipped();
    for (const v1::RejectedValues& values : response.rejected())
      reading_.rejected += values.count();
  }
  Publish();
  if (events.empty() && !SnapshotIsDue()) return nullptr;
  // A stream waits for a snapshot only if the store has fallen a whole one behind.
  const bool waits = !events.empty() || !pending_.empty();
  Awaited commit = Write(std::move(events), true);
  return waits ? commit : nullptr;
}

absl::StatusOr<Session::Awaited> Session::Flush(Ticket ticket, bool end) {
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(Verify(ticket));
  if (!end && durable_until_ == run_.mark().next_sequence) return nullptr;
  AlarmEvents events;
  if (end) {
    run_.set_expected(false);
    book_.Clear(kSilenceAlarm, v1::AlarmEvent::ORIGIN_CLOCK, v1::AlarmEvent::CLEAR_REASON_ENDED,
                run_.mark(), events);
    Publish();
  }
  return Write(std::move(events), true);
}

absl::Status Session::Complete(Ticket ticket, const Awaited& awaited,
                               v1::DiagnoseResponse& response) {
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(Verify(ticket));
  for (int i = 0; awaited && i < awaited->change().events.size(); ++i) {
    const v1::AlarmEvent& event = awaited->change().events[i];
    if (response.has_opened() || event.origin() == v1::AlarmEvent::ORIGIN_FRAMES)
      *response.add_events() = event;
  }
  if (response.has_opened()) {
    book_.ListOpen(*response.mutable_opened()->mutable_open_alarms());
    response.mutable_opened()->set_cursor(journal_.kept().newest);
  }
  const int64_t next = run_.mark().next_sequence;
  const int64_t durable_until = journal_.store().durable() ? durable_until_ : next;
  response.set_next_sequence(next);
  if (durable_until > 0) response.set_durable_through(durable_until - 1);
  return absl::OkStatus();
}

void Session::Leave(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  if (ticket != ticket_) return;
  stream_ = {};
  Log(LogLevel::kInfo, "stream ended", {{"plant", name_}, {"frame", run_.mark().next_sequence}});
  Publish();
}

absl::Status Session::Verify(Ticket ticket) {
  if (ticket == ticket_) RETURN_IF_ERROR(Settle());
  return ticket == ticket_ ? absl::OkStatus() : dismissal_;
}

void Session::Dismiss(const absl::Status& reason) {
  ++ticket_;
  dismissal_ = reason;
  if (const Stream stream = std::exchange(stream_, {}); stream.evict) stream.evict(reason);
}

// If so, the caller must write it.
bool Session::SnapshotIsDue() {
  if (!journal_.store().durable() || saved_until_ == run_.mark().next_sequence) return false;
  if (unsaved_bytes_ >= kMostUnsavedBytes) return true;
  const Clock::time_point now = Clock::now();
  if (!snapshot_at_) snapshot_at_ = policy_.pacer->Reserve(snapshot_bytes_, now);
  if (now < *snapshot_at_ || now - saved_at_ < policy_.snapshot_interval) return false;
  snapshot_at_.reset();
  return true;
}

bool Session::IsFree() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) return false;
  Absorb();
  return !stale_ && !AwaitsEvents();
}

void Session::Tick() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || deleted_) return;
  Absorb();
  // A database that is away may take seconds to say so, for each plant.
  const bool away = journal_.store().membership() != nullptr && !journal_.health().ok();
  if (!pending_.empty() || lost_ || away) return;
  if (stale_) return Recover().IgnoreError();
  AlarmEvents events;
  if (journal_.health().ok()) HeedClock(events);
  if (!events.empty()) Publish();
  Write(std::move(events), SnapshotIsDue());
}

void Session::Save() {
  const std::lock_guard lock(mutex_);
  if (Settle().ok()) Write({}, saved_until_ != run_.mark().next_sequence);
}

}  // namespace faultline
