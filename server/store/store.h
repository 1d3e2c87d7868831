// What outlives a server: plants with their revisions, each one's run, and the alarm history.
//
// The interface asks for nothing that only one database has: a transaction of changes, and reads by
// key or by range.
#pragma once

#include <cstdint>
#include <istream>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "faultline/v1/alarm.pb.h"
#include "faultline/v1/monitor.pb.h"
#include "faultline/v1/plant.pb.h"

namespace faultline {

using AlarmEvents = google::protobuf::RepeatedPtrField<v1::AlarmEvent>;

// How far a run has got.
struct RunMark {
  std::string id{};  // Empty: the plant has had no run.
  int64_t next_sequence = 0;
  int64_t last_frame = 0;
  double last_time = 0;
  bool expected = false;  // More frames are, so silence is cause for alarm.
};

struct StoredRun {
  RunMark mark{};
  std::string snapshot{};
  std::string answer{};  // The responses to the last batch, sealed.
};

// All that is stored of one plant, but for its history.
struct StoredPlant {
  int64_t revision = 0;  // 0: there has never been a plant of this name.
  bool deleted = false;
  int64_t next_alarm = 1;
  absl::StatusOr<v1::Plant> plant;  // DataLoss if it is damaged.
  StoredRun run;
  AlarmEvents alarms;  // The latest event of each that is open or shelved.
};

// What happens to one plant, all or nothing.
struct Change {
  std::string plant{};
  std::optional<v1::Plant> revision{};
  std::optional<StoredRun> run{};
  AlarmEvents events{};
  bool deletes = false;  // After the events: the run and the standing alarms go, the history stays.

  // The rest is for a store that servers share. See membership.h.
  int64_t epoch = 0;
  std::optional<v1::PlantState> state{};
  absl::Status refusal{};  // The commit sets it if the epoch is over, and writes the other changes.
};

// Each commit forgets the oldest events beyond these.
struct Retention {
  int64_t events = 1'000'000;
  double days = 0;  // 0: any age.
};

// The history that is kept: the cursors after `forgotten`, up to and including `newest`.
struct CursorRange {
  int64_t forgotten = 0, newest = 0;
};

struct EventPage {
  CursorRange kept;
  AlarmEvents events;
  int64_t cursor = 0;  // To go on from.
};

struct AlarmQuery {
  std::string plant{};
  std::pair<std::string, int64_t> after{"", -1};  // A plant and an alarm.
  bool show_cleared = false;
};

struct AlarmPage {
  int64_t newest = 0;
  AlarmEvents alarms;
  bool more = false;
};

struct PageLimit {
  int items = 0;
  size_t bytes = 0;
};

class Membership;

// Thread-safe. Reads see whole commits, and only those that are durable. Where a plant is asked
// for, an empty name means all. A call fails with Unavailable if trying again later may help.
class Store {
 public:
  static constexpr int kKeptRevisions = 100;
  // As an `attention_cursor`: the one that the event itself is about to get.
  static constexpr int64_t kThisEvent = -1;

  virtual ~Store() = default;

  // Otherwise it ends with the process, and has no use for snapshots.
  virtual bool durable() const = 0;
  // Identifies the history that cursors count.
  virtual const std::string& history() const = 0;
  // Null unless other servers may share it.
  virtual Membership* membership() { return nullptr; }

  // One transaction, which always writes something. Once it is durable, gives each event its cursor
  // and record time, and replaces kThisEvent, there and in the alarm's later events. An event
  // becomes its alarm's latest, and the alarm stands until it is in STATE_NORMAL. A change that
  // deletes is its plant's last. If the call fails, all of it may still have been written, or none.
  virtual absl::StatusOr<CursorRange> Commit(absl::Span<Change* const> changes) = 0;

  // Of those that have not been deleted.
  virtual absl::StatusOr<std::vector<std::string>> PlantNames() = 0;
  virtual absl::StatusOr<StoredPlant> ReadPlant(const std::string& name) = 0;
  // Fails with NotFound if it is not kept.
  virtual absl::StatusOr<v1::Plant> ReadRevision(const std::string& name, int64_t revision) = 0;
  // Starts after the cursor, or with the oldest event kept if that is later.
  virtual absl::StatusOr<EventPage> ReadEvents(const std::string& plant, int64_t after,
                                               PageLimit limit) = 0;
  // The latest events of standing alarms, in the order of plant and alarm.
  virtual absl::StatusOr<AlarmPage> ReadAlarms(const AlarmQuery& query, PageLimit limit) = 0;

  // A consistent copy, as the bytes of a file. It has a history of its own, as a server that is
  // restored from it will give cursors out a second time.
  virtual absl::StatusOr<std::unique_ptr<std::istream>> Backup() = 0;
};

}  // namespace faultline
