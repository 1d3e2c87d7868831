#include "server/session.h"

#include <chrono>

#include "core/model/limits.h"
#include "google/protobuf/util/message_differencer.h"
#include "server/convert/alarm.h"
#include "server/convert/frames.h"
#include "server/convert/plant.h"
#include "server/paging.h"
#include "server/timestamp.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// How long one stream may keep a worker before the others get a turn.
constexpr auto kTurn = std::chrono::milliseconds(20);

absl::Status Deleted(const std::string& name) {
  return absl::NotFoundError(absl::StrCat("the plant \"", name, "\" has been deleted"));
}

v1::Plant NewRevision(const v1::Plant& definition, const DiagnoserDesign& design,
                      int64_t revision) {
  v1::Plant plant = definition;
  plant.set_revision(revision);
  *plant.mutable_create_time() = *plant.mutable_update_time() = Now();
  *plant.mutable_status() = ToStatus(design);
  return plant;
}

}  // namespace

Session::Session(const v1::Plant& definition, int64_t revision,
                 std::shared_ptr<const DiagnoserDesign> design, AlarmLog& log)
    : log_(log),
      name_(definition.name()),
      design_(std::move(design)),
      plant_(NewRevision(definition, *design_, revision)) {}

Session::~Session() = default;

v1::Plant Session::Describe(bool full) const {
  const std::lock_guard lock(plant_mutex_);
  if (full) return plant_;
  v1::Plant brief;
  brief.set_name(name_);
  brief.set_sample_time(plant_.sample_time());
  brief.set_revision(plant_.revision());
  *brief.mutable_create_time() = plant_.create_time();
  *brief.mutable_update_time() = plant_.update_time();
  v1::PlantStatus& status = *brief.mutable_status();
  status.set_run_id(plant_.status().run_id());
  status.set_next_sequence(plant_.status().next_sequence());
  status.set_connected(plant_.status().connected());
  status.set_open_alarms(plant_.status().open_alarms());
  return brief;
}

absl::StatusOr<Session::Ticket> Session::Open(const v1::OpenRun& request, Evict evict,
                                              v1::DiagnoseResponse& response) {
  if (request.run_id().empty() || request.run_id().size() > kMaxNameBytes) {
    return FieldError(
        "open.run_id", "must be 1 to ", kMaxNameBytes,
        " bytes. Use a new one, such as a UUID, whenever sequence numbers start again from 0");
  }
  const std::lock_guard lock(mutex_);
  if (closed_) return Deleted(name_);
  if (request.revision() != 0 && request.revision() != plant_.revision()) {
    return absl::FailedPreconditionError(
        absl::StrCat("the plant \"", name_, "\" is at revision ", plant_.revision(), ", not ",
                     request.revision(), ". Get it again and check its channels"));
  }
  Dismiss(absl::AbortedError(absl::StrCat("a newer stream has taken over the plant \"", name_,
                                          "\". Only one gateway can feed a plant at a time")));
  evict_ = std::move(evict);
  detail_ = request.detail();
  v1::RunOpened& opened = *response.mutable_opened();
  opened.set_resumed(request.run_id() == run_id_);
  if (!opened.resumed()) {
    ClearAlarms(v1::AlarmEvent::CLEAR_REASON_NEW_RUN, *response.mutable_events());
    run_id_ = request.run_id();
    diagnoser_ = std::make_unique<Diagnoser>(design_, log_.NextAlarmId(name_));
  }
  opened.set_revision(plant_.revision());
  *opened.mutable_layout() = ToLayout(*design_);
  log_.ReadOpen(name_, {}, kLargestPage, *opened.mutable_open_alarms());
  opened.set_cursor(log_.newest_cursor());
  response.set_request_done(true);
  ReportProgress(response);
  PublishRun();
  return ticket_;
}

absl::StatusOr<int> Session::Feed(Ticket ticket, const v1::FrameBatch& batch, int from,
                                  v1::DiagnoseResponse& response) {
  const std::lock_guard lock(mutex_);
  if (ticket != ticket_) return absl::AbortedError("the stream has lost its session");
  const Plant& plant = design_->plant();
  if (from == 0) RETURN_IF_ERROR(CheckBatch(batch, plant));
  const bool detailed = detail_ > v1::DETAIL_EVENTS;
  const size_t frame_bytes = detailed ? sizeof(double) * ResultSize(*design_) : 0;
  const auto deadline = std::chrono::steady_clock::now() + kTurn;
  size_t bytes = 0;
  int index = from;
  while (index < batch.sequences_size() && bytes < kResponseBytes) {
    const FrameView frame = FrameAt(batch, index, plant);
    if (frame.sequence < next_sequence()) {
      response.set_repeats(response.repeats() + 1);
      ++index;
      continue;
    }
    // A gap can be as much work as a batch.
    if (const int64_t before = next_sequence(); diagnoser_->BridgeTowards(frame.sequence)) {
      response.set_skipped(response.skipped() + next_sequence() - before);
      if (std::chrono::steady_clock::now() > deadline) break;
      continue;
    }
    ++index;
    const StepReport report = diagnoser_->Step(frame.sequence, frame.inputs, frame.outputs);
    last_frame_ = frame.sequence;
    last_time_ = frame.time;
    CountSetAside(report, frame.sequence, plant, response);
    for (const AlarmChange& change : report.changes) {
      bytes += (*response.add_events() = ToEvent(change, *design_, frame.sequence, frame.time))
                   .ByteSizeLong();
    }
    if (detailed) Append(frame, diagnoser_->Describe(), detail_, *response.mutable_results());
    bytes += frame_bytes;
    if (index % 8 == 0 && std::chrono::steady_clock::now() > deadline) break;
  }
  Record(*response.mutable_events());
  response.set_request_done(index == batch.sequences_size());
  ReportProgress(response);
  PublishRun();
  return index;
}

void Session::Leave(Ticket ticket) {
  const std::lock_guard lock(mutex_);
  if (ticket != ticket_) return;
  evict_ = nullptr;
  PublishRun();
}

absl::StatusOr<v1::Plant> Session::Revise(const v1::Plant& definition,
                                          std::shared_ptr<const DiagnoserDesign> design,
                                          int64_t base, bool validate_only) {
  const std::lock_guard lock(mutex_);
  if (closed_) return Deleted(name_);
  if (base != 0 && base != plant_.revision()) {
    return absl::AbortedError(absl::StrCat("revision: is ", base, ", but the plant \"", name_,
                                           "\" is now at revision ", plant_.revision(),
                                           ". Get it again and reapply the change"));
  }
  if (google::protobuf::util::MessageDifferencer::Equals(definition, DefinitionOf(plant_)))
    return plant_;
  v1::Plant revised = NewRevision(definition, *design, plant_.revision() + 1);
  *revised.mutable_create_time() = plant_.create_time();
  if (validate_only) return revised;

  Dismiss(absl::FailedPreconditionError(
      absl::StrCat("the plant \"", name_, "\" has been updated to revision ", revised.revision(),
                   ". Check its channels, and open it again to resume the run")));
  AlarmEvents events;
  ClearAlarms(v1::AlarmEvent::CLEAR_REASON_PLANT_UPDATED, events);
  design_ = std::move(design);
  if (const std::unique_ptr<Diagnoser> previous = std::move(diagnoser_)) {
    diagnoser_ = std::make_unique<Diagnoser>(design_, log_.NextAlarmId(name_));
    diagnoser_->Succeed(*previous);
  }
  {
    const std::lock_guard plant_lock(plant_mutex_);
    plant_ = std::move(revised);
  }
  PublishRun();
  return plant_;
}

void Session::Close() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(closed_, true)) return;
  Dismiss(Deleted(name_));
  AlarmEvents events;
  ClearAlarms(v1::AlarmEvent::CLEAR_REASON_PLANT_DELETED, events);
}

int64_t Session::next_sequence() const { return diagnoser_ ? diagnoser_->next_frame() : 0; }

void Session::Dismiss(const absl::Status& reason) {
  ++ticket_;
  if (const Evict evict = std::exchange(evict_, nullptr)) evict(reason);
}

void Session::ClearAlarms(v1::AlarmEvent::ClearReason reason, AlarmEvents& events) {
  if (!diagnoser_) return;
  for (const Alarm& alarm : diagnoser_->open_alarms()) {
    v1::AlarmEvent& event = *events.Add() =
        ToEvent({AlarmChange::kCleared, &alarm}, *design_, last_frame_, last_time_);
    event.set_origin(v1::AlarmEvent::ORIGIN_REQUEST);
    event.set_clear_reason(reason);
  }
  Record(events);
}

void Session::Record(AlarmEvents& events) {
  for (v1::AlarmEvent& event : events) {
    event.set_plant(name_);
    event.set_revision(plant_.revision());
    event.set_run_id(run_id_);
    if (event.type() == v1::AlarmEvent::RAISED) ++open_alarms_;
    if (event.type() == v1::AlarmEvent::CLEARED) --open_alarms_;
  }
  log_.Append(events);
}

void Session::ReportProgress(v1::DiagnoseResponse& response) const {
  response.set_next_sequence(next_sequence());
  if (next_sequence() > 0) response.set_durable_through(next_sequence() - 1);
}

void Session::PublishRun() {
  const std::lock_guard lock(plant_mutex_);
  v1::PlantStatus& status = *plant_.mutable_status();
  status.set_run_id(run_id_);
  status.set_next_sequence(next_sequence());
  status.set_connected(evict_ != nullptr);
  status.set_open_alarms(open_alarms_);
}

}  // namespace faultline
