// One plant's open and shelved alarms, and how they move between the states of ISA-18.2.
#pragma once

#include <array>
#include <map>
#include <optional>

#include "faultline/v1/monitor.pb.h"
#include "server/store/store.h"

namespace faultline {

// Says that a plant has fallen silent. It is outside the numbering, which the frames alone decide.
inline constexpr int64_t kSilenceAlarm = 0;

// It reads no clock. Each change adds its events to `out`; those that no frame causes are placed at
// the `mark`.
class AlarmBook {
 public:
  AlarmBook() = default;
  explicit AlarmBook(const AlarmEvents& latest);

  // The alarm's latest event, or null if it is neither open nor shelved.
  const v1::AlarmEvent* Find(int64_t alarm) const;
  bool IsOpen(int64_t alarm) const;
  int CountOpen() const;
  // Of those that are open, by severity from low to critical.
  std::array<int, 4> CountUnacknowledged() const;
  void ListOpen(AlarmEvents& out) const;
  // Fills in what the open alarms say, and the condition if there are any.
  void Summarize(v1::PlantState& state) const;

  // Takes a RAISED, UPDATED or CLEARED event with its severity, and adds what operators have done.
  void Report(v1::AlarmEvent event, AlarmEvents& out);
  void Clear(int64_t alarm, v1::AlarmEvent::Origin origin, v1::AlarmEvent::ClearReason reason,
             const RunMark& mark, AlarmEvents& out);
  // All that are open. A new run or fresh filters say nothing of whether the plant is silent.
  void ClearAll(v1::AlarmEvent::ClearReason reason, const RunMark& mark, AlarmEvents& out);

  // These take the alarm's latest event, as it may be one that the book has let go.
  void Acknowledge(v1::AlarmEvent latest, const v1::OperatorAction& action, const RunMark& mark,
                   AlarmEvents& out);
  void Shelve(v1::AlarmEvent latest, const v1::OperatorAction& action,
              const google::protobuf::Timestamp& until, const RunMark& mark, AlarmEvents& out);
  void Unshelve(v1::AlarmEvent latest, v1::AlarmEvent::Origin origin,
                const v1::OperatorAction& action, const RunMark& mark, AlarmEvents& out);
  // Its plant is being deleted.
  void Retire(v1::AlarmEvent latest, const RunMark& mark, AlarmEvents& out);
  void ExpireShelves(const google::protobuf::Timestamp& now, const RunMark& mark, AlarmEvents& out);

  // Takes its own events back, once the store has given them their cursors.
  void Adopt(const AlarmEvents& committed);

 private:
  std::optional<v1::AlarmEvent> ShelfFor(const v1::AlarmEvent& event) const;
  void Keep(const v1::AlarmEvent& event);
  void Record(v1::AlarmEvent event, bool asks_attention, AlarmEvents& out);

  std::map<int64_t, v1::AlarmEvent> latest_;
};

}  // namespace faultline
