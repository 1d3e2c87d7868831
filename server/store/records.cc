#include "server/store/records.h"

#include <map>

#include "absl/strings/str_cat.h"
#include "server/store/membership.h"
#include "server/store/seal.h"

namespace faultline {

void StampEvents(const google::protobuf::Timestamp& now, int64_t& newest, AlarmEvents& events) {
  // An alarm's later events in a change go back to the attention that an earlier one asked for.
  std::map<int64_t, int64_t> attention;
  for (v1::AlarmEvent& event : events) {
    event.set_cursor(++newest);
    *event.mutable_record_time() = now;
    if (event.attention_cursor() == Store::kThisEvent) attention[event.alarm()] = newest;
    if (const auto asked = attention.find(event.alarm()); asked != attention.end())
      event.set_attention_cursor(asked->second);
  }
}

v1::AlarmEvent UnsealEvent(const EventRow& row) {
  v1::AlarmEvent event;
  if (Unseal(row.sealed, event)) return event;
  event.Clear();
  event.set_cursor(row.cursor);
  event.set_plant(std::string(row.plant));
  event.set_alarm(row.alarm);
  event.set_summary("this event is damaged in the store");
  if (!row.open) return event;
  event.set_open(*row.open);
  event.set_state(event.open() ? v1::AlarmEvent::STATE_UNACKNOWLEDGED
                               : v1::AlarmEvent::STATE_CLEARED_UNACKNOWLEDGED);
  return event;
}

absl::StatusOr<v1::Plant> UnsealRevision(std::optional<absl::string_view> sealed,
                                         const std::string& name, int64_t revision) {
  if (!sealed) {
    return absl::NotFoundError(
        absl::StrCat("the store has no revision ", revision, " of the plant \"", name, "\""));
  }
  v1::Plant plant;
  if (!Unseal(*sealed, plant)) return absl::DataLossError("its stored definition is damaged");
  return plant;
}

v1::AlarmEvent* PageFiller::Add(const EventRow& row) {
  more_ = events_.size() >= limit_.items || bytes_ >= limit_.bytes;
  if (more_) return nullptr;
  bytes_ += row.sealed.size();
  return &(*events_.Add() = UnsealEvent(row));
}

int64_t PageFiller::End(int64_t after, const CursorRange& kept) const {
  return !more_ ? kept.newest : events_.empty() ? after : events_.rbegin()->cursor();
}

v1::Plant Brief(const v1::Plant& plant) {
  v1::Plant brief;
  brief.set_name(plant.name());
  brief.set_sample_time(plant.sample_time());
  brief.set_revision(plant.revision());
  *brief.mutable_create_time() = plant.create_time();
  *brief.mutable_update_time() = plant.update_time();
  v1::PlantStatus& status = *brief.mutable_status();
  status.set_run_id(plant.status().run_id());
  status.set_next_sequence(plant.status().next_sequence());
  status.set_connected(plant.status().connected());
  status.set_open_alarms(plant.status().open_alarms());
  status.set_problem(plant.status().problem());
  return brief;
}

absl::Status Prefixed(absl::string_view what, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), absl::StrCat(what, ": ", status.message())};
}

absl::Status LossOfPlant(const std::string& plant, bool to_new_stream) {
  if (to_new_stream) {
    return absl::AbortedError(absl::StrCat("a newer stream has taken over the plant \"", plant,
                                           "\". Only one gateway can feed a plant at a time"));
  }
  return absl::UnavailableError(
      absl::StrCat("the server has handed the plant \"", plant, "\" to another. Try again"));
}

}  // namespace faultline
