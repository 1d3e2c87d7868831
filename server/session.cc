// A session's plant, and its dealings with the store.
#include "server/session.h"

#include "google/protobuf/util/message_differencer.h"
#include "server/convert/plant.h"
#include "server/live_trace.h"
#include "server/log.h"
#include "server/store/records.h"
#include "server/store/timestamp.h"
#include "status/propagate.h"

namespace faultline {
namespace {

v1::Plant NewRevision(const v1::Plant& definition, const DiagnoserDesign& design,
                      int64_t revision) {
  v1::Plant plant = definition;
  plant.set_revision(revision);
  *plant.mutable_create_time() = *plant.mutable_update_time() = Now();
  *plant.mutable_status() = ToStatus(design);
  return plant;
}

}  // namespace

Session::Session(std::string name, Journal& journal, DesignCache& designs, Policy policy,
                 int64_t epoch)
    : name_(std::move(name)),
      journal_(journal),
      designs_(designs),
      policy_(std::move(policy)),
      epoch_(epoch) {
  reading_.name = name_;
}

Session::~Session() = default;

absl::Status Session::Load() {
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(Reload());
  // A gateway needs no grace to come back to a server that has been there all along.
  if (journal_.store().membership() != nullptr) loaded_at_ = policy_.started;
  return absl::OkStatus();
}

absl::Status Session::Reload() {
  absl::StatusOr<StoredPlant> stored = journal_.store().ReadPlant(name_);
  if (absl::IsDataLoss(stored.status())) {
    stale_ = false;
    frozen_ = true;
    book_ = AlarmBook();
    run_ = Run();
    v1::Plant plant;
    plant.set_name(name_);
    SetPlant(plant, std::string(stored.status().message()));
    return absl::OkStatus();
  }
  RETURN_IF_ERROR(stored.status());
  stale_ = frozen_ = false;
  state_unsaved_ = true;
  deleted_ = stored->deleted;
  next_alarm_ = stored->next_alarm;
  book_ = AlarmBook(stored->alarms);
  run_ = Run(stored->run.mark);
  loaded_at_ = saved_at_ = heard_at_ = Clock::now();

  v1::Plant plant = stored->plant.value_or(v1::Plant());
  plant.set_name(name_);
  plant.set_revision(stored->revision);
  const absl::StatusOr<Run::Design> design =
      stored->plant.ok() ? designs_.Get(DefinitionOf(plant)) : stored->plant.status();
  design_ = design.value_or(nullptr);
  options_ = AlarmOptions(plant);
  std::string problem;
  if (design_) {
    *plant.mutable_status() = ToStatus(*design_);
    problem = std::string(Resume(*stored).message());
  } else {
    problem =
        absl::StrCat("it cannot be monitored until it is updated: ", design.status().message());
  }
  saved_until_ = durable_until_ = run_.mark().next_sequence;
  SetPlant(plant, problem);
  return absl::OkStatus();
}

// After a commit has failed.
absl::Status Session::Recover() {
  if (Membership* membership = journal_.store().membership()) {
    ASSIGN_OR_RETURN(const int64_t epoch, membership->Take(name_, Claim::kIfOwn, 0));
    if (epoch == 0) {
      Abandon(LossOfPlant(name_, false));
      return dismissal_;
    }
    epoch_ = epoch;
  }
  return Reload();
}

void Session::Lose(const Holding& holding) {
  const std::lock_guard lock(mutex_);
  if (holding.epoch > epoch_) Abandon(LossOfPlant(name_, holding.stream_epoch > epoch_));
}

void Session::Abandon(const absl::Status& reason) {
  if (lost_.exchange(true)) return;
  Log(LogLevel::kInfo, "plant handed over", {{"plant", name_}, {"epoch", epoch_.load()}});
  Dismiss(reason);
  StartTrace();
}

// Returns what there is to say of a run that is not as it was left.
absl::Status Session::Resume(const StoredPlant& stored) {
  if (stored.run.mark.id.empty()) return absl::OkStatus();
  absl::StatusOr<Run> restored = Run::Restore(stored.run, design_);
  if (restored.ok()) {
    run_ = *std::move(restored);
    return absl::OkStatus();
  }
  frozen_ = absl::IsUnimplemented(restored.status());
  if (frozen_) return restored.status();
  run_ = Run(stored.run.mark, design_, next_alarm_);
  AlarmEvents events;
  book_.ClearAll(v1::AlarmEvent::CLEAR_REASON_STATE_LOST, run_.mark(), events);
  Write(std::move(events), true);
  return absl::DataLossError(
      absl::StrCat(restored.status().message(), ", so the filters started afresh at frame ",
                   run_.mark().next_sequence, ". A fault that began before then may be missed"));
}

bool Session::AwaitsEvents() const {
  return std::any_of(pending_.begin(), pending_.end(),
                     [](const Awaited& commit) { return commit->has_events(); });
}

// Afterwards, the book is as the store has it.
absl::Status Session::Settle() {
  do {
    for (Absorb(); !pending_.empty() && (stale_ || AwaitsEvents()); Absorb())
      pending_.front()->status().IgnoreError();
    if (lost_) return LossOfPlant(name_, false);
    if (!stale_) break;
    RETURN_IF_ERROR(Recover());
    // Loading has written something only if it found damage.
    if (!pending_.empty()) RETURN_IF_ERROR(pending_.back()->status());
  } while (!pending_.empty());
  if (!deleted_) return absl::OkStatus();
  return absl::NotFoundError(absl::StrCat("the plant \"", name_, "\" has been deleted"));
}

void Session::Absorb() {
  for (; !pending_.empty() && pending_.front()->done(); pending_.pop_front()) {
    const Commit& commit = *pending_.front();
    if (commit.status().ok()) {
      book_.Adopt(commit.change().events);
      if (commit.change().run) durable_until_ = commit.change().run->mark.next_sequence;
    } else if (!commit.change().refusal.ok()) {
      Abandon(commit.status());
    } else {
      stale_ = true;
      Dismiss(commit.status());
    }
  }
}

Session::Awaited Session::Write(AlarmEvents events, bool with_run, Change change) {
  change.plant = name_;
  change.events = std::move(events);
  if (with_run && run_.has_filters() && journal_.store().durable()) {
    change.run = run_.Save();
    saved_until_ = run_.mark().next_sequence;
    saved_at_ = Clock::now();
    snapshot_bytes_ = change.run->snapshot.size();
    unsaved_bytes_ = 0;
  }
  change.epoch = epoch_;
  if (journal_.store().membership() != nullptr && std::exchange(state_unsaved_, false))
    change.state = state_;
  if (change.events.empty() && !change.run && !change.revision && !change.deletes && !change.state)
    return nullptr;
  return pending_.emplace_back(journal_.Submit(std::move(change), stream_.wake));
}

absl::Status Session::WriteNow(AlarmEvents events, bool with_run, Change change) {
  const Awaited commit = Write(std::move(events), with_run, std::move(change));
  absl::Status status = commit ? commit->status() : absl::OkStatus();
  Absorb();
  return status;
}

absl::StatusOr<v1::Plant> Session::Create(const v1::Plant& definition, Run::Design design,
                                          bool validate_only) {
  const std::lock_guard lock(mutex_);
  // No name and revision, and no name and alarm, may ever stand for two.
  ASSIGN_OR_RETURN(const StoredPlant earlier, journal_.store().ReadPlant(name_));
  next_alarm_ = earlier.next_alarm;
  v1::Plant plant = NewRevision(definition, *design, earlier.revision + 1);
  if (validate_only) return plant;
  return Install(plant, std::move(design));
}

absl::StatusOr<v1::Plant> Session::Revise(const v1::Plant& definition, Run::Design design,
                                          int64_t base, bool validate_only) {
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(Settle());
  if (frozen_) return absl::FailedPreconditionError(plant_.status().problem());
  if (base != 0 && base != plant_.revision()) {
    return absl::AbortedError(absl::StrCat("revision: is ", base, ", but the plant \"", name_,
                                           "\" is now at revision ", plant_.revision(),
                                           ". Get it again and reapply the change"));
  }
  v1::Plant current = WholePlant();
  if (google::protobuf::util::MessageDifferencer::Equals(definition, DefinitionOf(current)))
    return current;
  v1::Plant revised = NewRevision(definition, *design, plant_.revision() + 1);
  if (current.has_create_time()) *revised.mutable_create_time() = current.create_time();
  if (validate_only) return revised;
  return Install(revised, std::move(design));
}

absl::StatusOr<v1::Plant> Session::Install(const v1::Plant& plant, Run::Design design) {
  AlarmEvents events;
  book_.ClearAll(v1::AlarmEvent::CLEAR_REASON_PLANT_UPDATED, run_.mark(), events);
  design_ = std::move(design);
  options_ = AlarmOptions(plant);
  heard_at_ = Clock::now();
  if (!run_.mark().id.empty()) run_ = Run(run_.mark(), design_, next_alarm_, &run_);
  Change change{.revision = plant};
  change.revision->clear_status();
  RETURN_IF_ERROR(WriteNow(std::move(events), true, std::move(change)));
  Dismiss(absl::FailedPreconditionError(
      absl::StrCat("the plant \"", name_, "\" has been updated to revision ", plant.revision(),
                   ". Check its channels, and open it again to resume the run")));
  Log(LogLevel::kInfo, "plant stored", {{"plant", name_}, {"revision", plant.revision()}});
  SetPlant(plant, "");
  return WholePlant();
}

absl::Status Session::Delete() {
  const std::lock_guard lock(mutex_);
  if (absl::Status status = Settle(); !status.ok()) return deleted_ ? absl::OkStatus() : status;
  constexpr PageLimit kAll{std::numeric_limits<int>::max(), std::numeric_limits<size_t>::max()};
  ASSIGN_OR_RETURN(const AlarmPage standing,
                   journal_.store().ReadAlarms({.plant = name_, .show_cleared = true}, kAll));
  AlarmEvents events;
  for (const v1::AlarmEvent& latest : standing.alarms) book_.Retire(latest, run_.mark(), events);
  RETURN_IF_ERROR(WriteNow(std::move(events), false, {.deletes = true}));
  deleted_ = true;
  run_ = Run();
  StartTrace();
  Dismiss(Settle());
  Log(LogLevel::kInfo, "plant deleted", {{"plant", name_}});
  return absl::OkStatus();
}

void Session::SetPlant(const v1::Plant& plant, const std::string& problem) {
  if (!problem.empty()) Log(LogLevel::kError, problem, {{"plant", name_}});
  {
    const std::lock_guard lock(plant_mutex_);
    whole_plant_ = plant.SerializeAsString();
    plant_ = Brief(plant);
    plant_.mutable_status()->set_problem(problem);
  }
  StartTrace();
  Publish();
}

v1::Plant Session::WholePlant() const {
  v1::Plant plant;
  plant.ParseFromString(whole_plant_);
  plant.mutable_status()->MergeFrom(plant_.status());
  return plant;
}

void Session::StartTrace() {
  auto trace = deleted_ || lost_
                   ? nullptr
                   : std::make_shared<LiveTrace>(design_, plant_.revision(), run_.mark().id);
  const std::lock_guard lock(plant_mutex_);
  trace_.swap(trace);
}

void Session::Publish() {
  v1::PlantState state;
  const RunMark& mark = run_.mark();
  state.set_condition(mark.expected && mark.next_sequence > 0 ? v1::PlantState::HEALTHY
                                                              : v1::PlantState::IDLE);
  book_.Summarize(state);
  if (!design_ || frozen_) state.set_condition(v1::PlantState::UNMONITORED);
  state.set_connected(stream_.evict != nullptr);
  state.set_problem(plant_.status().problem());

  const std::lock_guard lock(plant_mutex_);
  if (state.SerializeAsString() != state_.SerializeAsString()) {
    state_ = std::move(state);
    state_changed_at_ = Clock::now();
    state_unsaved_ = true;
  }
  v1::PlantStatus& status = *plant_.mutable_status();
  status.set_run_id(run_.mark().id);
  status.set_next_sequence(run_.mark().next_sequence);
  status.set_connected(reading_.connected = stream_.evict != nullptr);
  status.set_open_alarms(reading_.open_alarms = book_.CountOpen());
  reading_.unacknowledged = book_.CountUnacknowledged();
  reading_.has_problem = !status.problem().empty();
}

v1::Plant Session::Describe(bool full) const {
  const std::lock_guard lock(plant_mutex_);
  return full ? WholePlant() : plant_;
}

PlantReading Session::Read() const {
  const std::lock_guard lock(plant_mutex_);
  return reading_;
}

std::optional<v1::PlantState> Session::StateIfChanged(Clock::time_point since) const {
  const std::lock_guard lock(plant_mutex_);
  if (state_changed_at_ < since) return std::nullopt;
  v1::PlantState state = state_;
  state.set_name(name_);
  return state;
}

std::shared_ptr<LiveTrace> Session::trace() const {
  const std::lock_guard lock(plant_mutex_);
  return trace_;
}

}  // namespace faultline
