#include "server/store/sqlite_writes.h"

#include <algorithm>

#include "server/store/records.h"
#include "server/store/seal.h"
#include "server/store/timestamp.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Blob = Sqlite::Blob;

// Beyond as many as a commit adds. A limit that has been lowered is reached over several commits.
constexpr int64_t kMostForgottenAtOnce = 10'000;

absl::Status WriteRevision(Sqlite& database, const v1::Plant& plant) {
  RETURN_IF_ERROR(database.Run(
      "INSERT INTO plants VALUES (?1, ?2, 0, 1, NULL) ON CONFLICT DO UPDATE SET revision = "
      "?2, deleted = 0",
      {plant.name(), plant.revision()}));
  RETURN_IF_ERROR(database.Run("REPLACE INTO revisions VALUES (?, ?, ?)",
                               {plant.name(), plant.revision(), Blob{Seal(plant)}}));
  return database.Run("DELETE FROM revisions WHERE plant = ? AND revision <= ?",
                      {plant.name(), plant.revision() - Store::kKeptRevisions});
}

absl::Status WriteRun(Sqlite& database, const std::string& plant, const StoredRun& run) {
  const RunMark& mark = run.mark;
  RETURN_IF_ERROR(database.Run(
      "REPLACE INTO runs VALUES ((SELECT run FROM plants WHERE name = ?), ?, ?, ?, ?, ?, ?, ?)",
      {plant, mark.id, mark.next_sequence, mark.last_frame, mark.last_time, int64_t{mark.expected},
       Blob{run.answer}, Blob{run.snapshot}}));
  return database.Run("UPDATE plants SET run = last_insert_rowid() WHERE name = ? AND run IS NULL",
                      {plant});
}

absl::Status WriteEvent(Sqlite& database, const v1::AlarmEvent& event) {
  const std::string sealed = Seal(event);
  RETURN_IF_ERROR(database.Run(
      "INSERT INTO events VALUES (?, ?, ?, ?, ?)",
      {event.cursor(), event.plant(), event.alarm(), event.record_time().seconds(), Blob{sealed}}));
  if (event.type() == v1::AlarmEvent::RAISED) {
    RETURN_IF_ERROR(database.Run("UPDATE plants SET next_alarm = max(next_alarm, ?) WHERE name = ?",
                                 {event.alarm() + 1, event.plant()}));
  }
  if (event.state() == v1::AlarmEvent::STATE_NORMAL) {
    return database.Run("DELETE FROM alarms WHERE plant = ? AND alarm = ?",
                        {event.plant(), event.alarm()});
  }
  return database.Run("REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?)",
                      {event.plant(), event.alarm(), event.cursor(), int64_t{event.open()},
                       int64_t{event.has_shelf()}, Blob{sealed}});
}

absl::Status WriteChange(Sqlite& database, Change& change, const google::protobuf::Timestamp& now,
                         int64_t& newest) {
  if (change.revision) RETURN_IF_ERROR(WriteRevision(database, *change.revision));
  if (change.run) RETURN_IF_ERROR(WriteRun(database, change.plant, *change.run));
  StampEvents(now, newest, change.events);
  for (const v1::AlarmEvent& event : change.events) RETURN_IF_ERROR(WriteEvent(database, event));
  if (!change.deletes) return absl::OkStatus();
  RETURN_IF_ERROR(database.Run(
      "DELETE FROM runs WHERE run = (SELECT run FROM plants WHERE name = ?)", {change.plant}));
  RETURN_IF_ERROR(database.Run("DELETE FROM alarms WHERE plant = ?", {change.plant}));
  return database.Run("UPDATE plants SET deleted = 1, run = NULL WHERE name = ?", {change.plant});
}

absl::Status Forget(Sqlite& database, const Retention& retention, int64_t now, int64_t most,
                    CursorRange& kept) {
  int64_t through = std::max(kept.forgotten, kept.newest - retention.events);
  if (retention.days > 0) {
    const double cutoff = static_cast<double>(now) - 86400 * retention.days;
    RETURN_IF_ERROR(
        database.Run("SELECT cursor, recorded FROM events WHERE cursor > ? ORDER BY cursor LIMIT ?",
                     {through, most}, [&](const Sqlite::Row& row) {
                       const bool old = row.Real(1) < cutoff;
                       if (old) through = row.Integer(0);
                       return old;
                     }));
  }
  if (through == kept.forgotten) return absl::OkStatus();
  kept.forgotten = std::min(through, kept.forgotten + most);
  RETURN_IF_ERROR(database.Run("DELETE FROM events WHERE cursor <= ?", {kept.forgotten}));
  return database.Run("DELETE FROM alarms WHERE NOT open AND NOT shelved AND cursor <= ?",
                      {kept.forgotten});
}

}  // namespace

absl::Status AbandonRun(Sqlite& database, const std::string& plant, const RunMark& mark) {
  RETURN_IF_ERROR(database.Run("UPDATE plants SET run = NULL WHERE name = ?", {plant}));
  return WriteRun(database, plant, {.mark = mark});
}

absl::StatusOr<CursorRange> ReadCursorRange(Sqlite& database) {
  CursorRange kept;
  RETURN_IF_ERROR(
      database.Run("SELECT forgotten, newest FROM history", {}, [&](const Sqlite::Row& row) {
        kept = {row.Integer(0), row.Integer(1)};
        return false;
      }));
  return kept;
}

absl::StatusOr<CursorRange> WriteChanges(Sqlite& database, absl::Span<Change* const> changes,
                                         const Retention& retention) {
  ASSIGN_OR_RETURN(CursorRange kept, ReadCursorRange(database));
  const int64_t before = kept.newest;
  const google::protobuf::Timestamp now = Now();
  for (Change* change : changes) RETURN_IF_ERROR(WriteChange(database, *change, now, kept.newest));
  RETURN_IF_ERROR(Forget(database, retention, now.seconds(),
                         kept.newest - before + kMostForgottenAtOnce, kept));
  RETURN_IF_ERROR(
      database.Run("UPDATE history SET forgotten = ?, newest = ?, commits = commits + 1",
                   {kept.forgotten, kept.newest}));
  return kept;
}

}  // namespace faultline
