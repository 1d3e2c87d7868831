// All that a server holds of one plant. It belongs to the plant, not to a connection: streams come
// and go.
//
// It runs ahead of the store by frames, which gateways keep, but never by more than one change with
// events. If a commit fails, it does as after a crash: it ends its stream and goes back to what the
// store has. Where servers share the store, it lasts until another takes the plant.
#pragma once

#include <atomic>
#include <chrono>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "faultline/v1/monitor.pb.h"
#include "server/alarm_book.h"
#include "server/alarm_options.h"
#include "server/design_cache.h"
#include "server/journal.h"
#include "server/metrics.h"
#include "server/run.h"
#include "server/snapshot_pacer.h"
#include "server/store/membership.h"

namespace faultline {

// Thread-safe. Only Tick, IsFree and the const methods never wait for frames or for the store.
class Session {
 public:
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;
  // Identifies a stream. Only the newest may feed the session.
  using Ticket = int64_t;
  // What a response must wait for, or null.
  using Awaited = std::shared_ptr<const Commit>;

  struct Policy {
    Seconds
        snapshot_interval;  // The least from one snapshot to the next, unless events call for one.
    Seconds grace;          // After loading, in which the clock causes no events.
    int64_t most_bytes;     // Of the process, for a run to be given its first filters.
    std::shared_ptr<SnapshotPacer> pacer;
    bool traces = false;  // Thinned results are kept.
    Clock::time_point started = Clock::now();
  };

  // How to reach a stream, from any thread. Neither may call back.
  struct Stream {
    std::function<void(const absl::Status&)> evict;  // It has lost the session.
    std::function<void()> wake;                      // A commit is done.
  };

  // `journal` and `designs` must outlive the session's use. Load or Create comes first.
  // `epoch` is that of a shared store.
  Session(std::string name, Journal& journal, DesignCache& designs, Policy policy,
          int64_t epoch = 0);
  ~Session();

  // Fails only if the store cannot be read. What is wrong with the plant goes into its status.
  absl::Status Load();
  // With `validate_only`, these two return what the plant would be.
  absl::StatusOr<v1::Plant> Create(const v1::Plant& definition, Run::Design design,
                                   bool validate_only);
  // Makes a new revision, unless the definition is the current one. If `base` is not 0, it must be
  // the current revision.
  absl::StatusOr<v1::Plant> Revise(const v1::Plant& definition, Run::Design design, int64_t base,
                                   bool validate_only);
  absl::Status Delete();

  int64_t epoch() const { return epoch_; }
  bool lost() const { return lost_; }
  // Ends the session, unless its own epoch is as new.
  void Lose(const Holding& holding);

  // The plant with its status. Unless `full`, without its definition.
  v1::Plant Describe(bool full) const;
  PlantReading Read() const;
  // Unset unless it has changed at that time or later.
  std::optional<v1::PlantState> StateIfChanged(Clock::time_point since) const;
  // Each run and revision has its own. Null once the plant is deleted.
  std::shared_ptr<LiveTrace> trace() const;
  const std::string& name() const { return name_; }

  // Whether Feed would begin at once, as things stand.
  bool IsFree();

  // The next three begin a response. Complete ends it, once what they return is done.

  // Whether a plant at this revision and run would be opened.
  static absl::Status CheckOpening(const v1::OpenRun& request, int64_t revision,
                                   const std::string& run);
  // Takes the session over, and starts or resumes a run.
  absl::StatusOr<Awaited> Open(const v1::OpenRun& request, Stream stream, Ticket& ticket,
                               v1::DiagnoseResponse& response);
  // As Run::Feed. Moves `from` on.
  absl::StatusOr<Awaited> Feed(Ticket ticket, const v1::FrameBatch& batch, int& from,
                               v1::DiagnoseResponse& response);
  // Makes all frames durable. With `end`, no more are expected.
  absl::StatusOr<Awaited> Flush(Ticket ticket, bool end);
  absl::Status Complete(Ticket ticket, const Awaited& awaited, v1::DiagnoseResponse& response);
  void Leave(Ticket ticket);

  // As in alarm.proto, for requests that have been checked.
  absl::StatusOr<v1::AlarmEvent> Acknowledge(int64_t alarm, int64_t seen_cursor,
                                             const v1::OperatorAction& action);
  absl::StatusOr<v1::AlarmEvent> Shelve(int64_t alarm, const google::protobuf::Duration& duration,
                                        const v1::OperatorAction& action);

  // Does what the clock calls for. Call it every second or more often.
  void Tick();
  // Queues a snapshot, if there are frames that none covers.
  void Save();

 private:
  // session.cc: the plant, and the store.
  absl::Status Reload();
  absl::Status Recover();
  void Abandon(const absl::Status& reason);
  absl::Status Resume(const StoredPlant& stored);
  bool AwaitsEvents() const;
  absl::Status Settle();
  void Absorb();
  Awaited Write(AlarmEvents events, bool with_run, Change change = {});
  absl::Status WriteNow(AlarmEvents events, bool with_run, Change change = {});
  absl::StatusOr<v1::Plant> Install(const v1::Plant& plant, Run::Design design);
  void SetPlant(const v1::Plant& plant, const std::string& problem);
  v1::Plant WholePlant() const;
  void Publish();
  void StartTrace();

  // session_stream.cc
  absl::Status Verify(Ticket ticket);
  void Dismiss(const absl::Status& reason);
  bool SnapshotIsDue();

  // session_alarms.cc
  void Report(v1::AlarmEvent event, AlarmEvents& out);
  void HeedClock(AlarmEvents& out);
  absl::StatusOr<v1::AlarmEvent> Standing(int64_t alarm);
  absl::StatusOr<v1::AlarmEvent> WriteAction(AlarmEvents events);

  const std::string name_;
  Journal& journal_;
  DesignCache& designs_;
  const Policy policy_;

  std::mutex mutex_;
  Run::Design design_;  // Null if the stored plant is of no use.
  AlarmOptions options_;
  Run run_;
  AlarmBook book_;
  int64_t next_alarm_ = 1;
  bool frozen_ = false;  // What is stored is unreadable or newer, and must be left as it is.
  bool stale_ = false;   // A commit has failed.
  bool deleted_ = false;
  std::atomic<int64_t> epoch_;
  std::atomic<bool> lost_ = false;
  bool state_unsaved_ = false;  // The other servers have yet to be told of it.

  std::deque<Awaited> pending_;
  int64_t saved_until_ = 0, durable_until_ = 0;  // Sequence numbers: the first that is not.
  Clock::time_point saved_at_, heard_at_;
  std::optional<Clock::time_point> loaded_at_;
  std::optional<Clock::time_point> snapshot_at_;  // Its turn, from the pacer.
  size_t snapshot_bytes_ = 0, unsaved_bytes_ = 0;

  Ticket ticket_ = 0;
  Stream stream_;
  absl::Status dismissal_;  // Why the last stream lost the session.
  v1::Detail detail_ = v1::DETAIL_EVENTS;

  // Writers of these hold both locks.
  mutable std::mutex plant_mutex_;
  v1::Plant plant_;          // In brief.
  std::string whole_plant_;  // Serialised, at a tenth of the size, and without what frames change.
  PlantReading reading_;
  v1::PlantState state_;
  Clock::time_point state_changed_at_;
  std::shared_ptr<LiveTrace> trace_;
};

}  // namespace faultline
