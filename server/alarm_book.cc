#include "server/alarm_book.h"

#include "absl/strings/str_cat.h"
#include "google/protobuf/util/time_util.h"

namespace faultline {
namespace {

using Event = v1::AlarmEvent;

// The next event of an alarm whose diagnosis is unchanged.
Event Sequel(Event event, Event::Type type, Event::Origin origin, const RunMark& mark) {
  event.set_type(type);
  event.set_origin(origin);
  event.clear_unshelving();
  if (event.run_id() == mark.id) {
    event.set_frame(mark.last_frame);
    event.set_time(mark.last_time);
  }
  return event;
}

Event::State StateOf(const Event& event) {
  if (event.clear_reason() == Event::CLEAR_REASON_PLANT_DELETED || event.type() == Event::RETIRED)
    return Event::STATE_NORMAL;
  if (event.has_shelf()) return Event::STATE_SHELVED;
  if (event.open())
    return event.has_acknowledgement() ? Event::STATE_ACKNOWLEDGED : Event::STATE_UNACKNOWLEDGED;
  // What came and went on the shelf needs no acknowledgement.
  return event.has_acknowledgement() || event.type() == Event::UNSHELVED
             ? Event::STATE_NORMAL
             : Event::STATE_CLEARED_UNACKNOWLEDGED;
}

// On a sheet, the ends of one fault are never quite the same twice.
bool IsInOnePlace(const v1::FaultEstimate& a, const v1::FaultEstimate& b) {
  if (!a.has_across() || !b.has_across()) return a.channel() == b.channel();
  return a.across().channel() == b.across().channel() &&
         std::abs(a.across().first_position() - b.across().first_position()) <= 2 &&
         std::abs(a.across().last_position() - b.across().last_position()) <= 2;
}

// Whether one of the event's first explanations is what was set aside, and it is no worse.
bool Covers(const v1::Shelf& shelf, const Event& event, int explanations) {
  if (event.severity() > shelf.severity()) return false;
  for (int i = 0; i < std::min(explanations, event.candidates_size()); ++i) {
    if (event.candidates(i).faults().empty()) continue;
    const v1::FaultEstimate &fault = event.candidates(i).faults(0), &subject = shelf.subject();
    if (fault.kind() == subject.kind() && fault.fault() == subject.fault() &&
        IsInOnePlace(fault, subject))
      return true;
  }
  return false;
}

v1::OperatorAction Because(const std::string& comment) {
  v1::OperatorAction action;
  action.set_comment(comment);
  return action;
}

}  // namespace

AlarmBook::AlarmBook(const AlarmEvents& latest) { Adopt(latest); }

const Event* AlarmBook::Find(int64_t alarm) const {
  const auto found = latest_.find(alarm);
  return found == latest_.end() ? nullptr : &found->second;
}

bool AlarmBook::IsOpen(int64_t alarm) const {
  const Event* event = Find(alarm);
  return event != nullptr && event->open();
}

int AlarmBook::CountOpen() const {
  return static_cast<int>(std::count_if(latest_.begin(), latest_.end(),
                                        [](const auto& entry) { return entry.second.open(); }));
}

std::array<int, 4> AlarmBook::CountUnacknowledged() const {
  std::array<int, 4> counts{};
  for (const auto& [alarm, event] : latest_) {
    if (event.state() == Event::STATE_UNACKNOWLEDGED)
      ++counts[std::clamp<int>(event.severity() - v1::SEVERITY_LOW, 0, counts.size() - 1)];
  }
  return counts;
}

void AlarmBook::Summarize(v1::PlantState& state) const {
  const auto rank = [](const v1::AlarmEvent& event) {
    return std::pair(!event.has_shelf(), event.severity());
  };
  const v1::AlarmEvent* worst = nullptr;
  for (const auto& [alarm, event] : latest_) {
    if (!event.open()) continue;
    state.set_open_alarms(state.open_alarms() + 1);
    if (event.has_shelf()) state.set_shelved_alarms(state.shelved_alarms() + 1);
    if (event.state() == v1::AlarmEvent::STATE_UNACKNOWLEDGED)
      state.set_unacknowledged_alarms(state.unacknowledged_alarms() + 1);
    if (worst == nullptr || rank(event) >= rank(*worst)) worst = &event;
  }
  if (worst == nullptr) return;
  state.set_condition(IsOpen(kSilenceAlarm) ? v1::PlantState::SILENT : v1::PlantState::ALARM);
  if (!worst->has_shelf()) state.set_severity(worst->severity());
  state.set_summary(worst->summary());
}

void AlarmBook::ListOpen(AlarmEvents& out) const {
  for (const auto& [alarm, event] : latest_) {
    if (event.open()) *out.Add() = event;
  }
}

void AlarmBook::Report(Event event, AlarmEvents& out) {
  const RunMark here{.id = event.run_id(), .last_frame = event.frame(), .last_time = event.time()};
  event.set_open(event.type() != Event::CLEARED);
  bool asks_attention = true;
  if (const Event* before = Find(event.alarm()); before != nullptr && before->open()) {
    // The evidence for a fault that has ended is no news.
    if (!event.open()) event.set_severity(before->severity());
    asks_attention = event.severity() > before->severity();
    event.set_attention_cursor(before->attention_cursor());
    if (before->has_acknowledgement() && !asks_attention)
      *event.mutable_acknowledgement() = before->acknowledgement();
    if (before->has_shelf()) *event.mutable_shelf() = before->shelf();
  }
  if (!event.open()) return Record(std::move(event), asks_attention, out);

  if (event.has_shelf() && !Covers(event.shelf(), event, event.candidates_size())) {
    Record(event, false, out);
    return Unshelve(std::move(event), Event::ORIGIN_REQUEST,
                    Because("it is no longer the fault that was shelved, or is more severe"), here,
                    out);
  }
  const std::optional<Event> holder = event.has_shelf() ? std::nullopt : ShelfFor(event);
  const int64_t alarm = event.alarm();
  if (holder) *event.mutable_shelf() = holder->shelf();
  Record(std::move(event), asks_attention, out);
  if (holder && holder->alarm() != alarm) {
    Unshelve(*holder, Event::ORIGIN_REQUEST,
             Because(absl::StrCat("its shelf has passed to alarm ", alarm)), here, out);
  }
}

std::optional<Event> AlarmBook::ShelfFor(const Event& event) const {
  for (const auto& [alarm, other] : latest_) {
    if (!other.open() && other.has_shelf() && Covers(other.shelf(), event, 1)) return other;
  }
  return std::nullopt;
}

void AlarmBook::Clear(int64_t alarm, Event::Origin origin, Event::ClearReason reason,
                      const RunMark& mark, AlarmEvents& out) {
  if (!IsOpen(alarm)) return;
  Event event = Sequel(*Find(alarm), Event::CLEARED, origin, mark);
  event.set_open(false);
  event.set_clear_reason(reason);
  Record(std::move(event), false, out);
}

void AlarmBook::ClearAll(Event::ClearReason reason, const RunMark& mark, AlarmEvents& out) {
  const bool spares_silence =
      reason == Event::CLEAR_REASON_NEW_RUN || reason == Event::CLEAR_REASON_STATE_LOST;
  AlarmEvents open;
  ListOpen(open);
  for (const Event& event : open) {
    if (event.alarm() != kSilenceAlarm || !spares_silence)
      Clear(event.alarm(), Event::ORIGIN_REQUEST, reason, mark, out);
  }
}

void AlarmBook::Acknowledge(Event latest, const v1::OperatorAction& action, const RunMark& mark,
                            AlarmEvents& out) {
  Event event = Sequel(std::move(latest), Event::ACKNOWLEDGED, Event::ORIGIN_REQUEST, mark);
  *event.mutable_acknowledgement() = action;
  Record(std::move(event), false, out);
}

void AlarmBook::Shelve(Event latest, const v1::OperatorAction& action,
                       const google::protobuf::Timestamp& until, const RunMark& mark,
                       AlarmEvents& out) {
  Event event = Sequel(std::move(latest), Event::SHELVED, Event::ORIGIN_REQUEST, mark);
  v1::Shelf& shelf = *event.mutable_shelf();
  *shelf.mutable_action() = action;
  *shelf.mutable_expire_time() = until;
  shelf.set_severity(event.severity());
  if (!event.candidates().empty() && !event.candidates(0).faults().empty()) {
    const v1::FaultEstimate& fault = event.candidates(0).faults(0);
    shelf.mutable_subject()->set_fault(fault.fault());
    shelf.mutable_subject()->set_kind(fault.kind());
    shelf.mutable_subject()->set_channel(fault.channel());
    if (fault.has_across()) *shelf.mutable_subject()->mutable_across() = fault.across();
  }
  Record(std::move(event), false, out);
}

void AlarmBook::Unshelve(Event latest, Event::Origin origin, const v1::OperatorAction& action,
                         const RunMark& mark, AlarmEvents& out) {
  Event event = Sequel(std::move(latest), Event::UNSHELVED, origin, mark);
  const bool open = event.open();
  event.clear_shelf();
  if (open) event.clear_acknowledgement();
  *event.mutable_unshelving() = action;
  Record(std::move(event), open, out);
}

void AlarmBook::Retire(Event latest, const RunMark& mark, AlarmEvents& out) {
  const bool open = latest.open();
  Event event = Sequel(std::move(latest), open ? Event::CLEARED : Event::RETIRED,
                       Event::ORIGIN_REQUEST, mark);
  if (open) event.set_clear_reason(Event::CLEAR_REASON_PLANT_DELETED);
  event.set_open(false);
  event.clear_shelf();
  Record(std::move(event), false, out);
}

void AlarmBook::ExpireShelves(const google::protobuf::Timestamp& now, const RunMark& mark,
                              AlarmEvents& out) {
  std::vector<Event> expired;
  for (const auto& [alarm, event] : latest_) {
    if (event.has_shelf() && event.shelf().expire_time() <= now) expired.push_back(event);
  }
  for (Event& event : expired)
    Unshelve(std::move(event), Event::ORIGIN_CLOCK, Because("its time is up"), mark, out);
}

void AlarmBook::Adopt(const AlarmEvents& committed) {
  for (const Event& event : committed) Keep(event);
}

void AlarmBook::Keep(const Event& event) {
  if (event.open() || event.state() == Event::STATE_SHELVED) {
    latest_[event.alarm()] = event;
  } else {
    latest_.erase(event.alarm());
  }
}

void AlarmBook::Record(Event event, bool asks_attention, AlarmEvents& out) {
  event.set_state(StateOf(event));
  Keep(event);
  if (asks_attention) event.set_attention_cursor(Store::kThisEvent);
  *out.Add() = std::move(event);
}

}  // namespace faultline
