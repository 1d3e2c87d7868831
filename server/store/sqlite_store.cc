#include "server/store/sqlite_store.h"

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <mutex>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "server/store/data_folder.h"
#include "server/store/records.h"
#include "server/store/sqlite_schema.h"
#include "server/store/sqlite_writes.h"
#include "status/propagate.h"

namespace faultline {
namespace {

using Row = Sqlite::Row;

// From the columns cursor, plant, alarm and event.
EventRow EventIn(const Row& row) {
  return {row.Integer(0), row.Bytes(1), row.Integer(2), row.Bytes(3)};
}

// The same, followed by the column open.
EventRow AlarmIn(const Row& row) {
  EventRow alarm = EventIn(row);
  alarm.open = row.Integer(4) != 0;
  return alarm;
}

absl::StatusOr<v1::Plant> RevisionIn(Sqlite& database, const std::string& name, int64_t revision) {
  absl::StatusOr<v1::Plant> plant = UnsealRevision(std::nullopt, name, revision);
  RETURN_IF_ERROR(database.Run("SELECT definition FROM revisions WHERE plant = ? AND revision = ?",
                               {name, revision}, [&](const Row& row) {
                                 plant = UnsealRevision(row.Bytes(0), name, revision);
                                 return false;
                               }));
  return plant;
}

absl::Status ReadRun(Sqlite& database, const std::string& name, StoredRun& run, bool& damaged) {
  RETURN_IF_ERROR(
      database.Run("SELECT id, next_sequence, last_frame, last_time, expected FROM plants JOIN "
                   "runs USING (run) WHERE name = ?",
                   {name}, [&](const Row& row) {
                     run.mark = {std::string(row.Bytes(0)), row.Integer(1), row.Integer(2),
                                 row.Real(3), row.Integer(4) != 0};
                     return false;
                   }));
  const absl::Status status =
      database.Run("SELECT answer, snapshot FROM plants JOIN runs USING (run) WHERE name = ?",
                   {name}, [&](const Row& row) {
                     run.answer = std::string(row.Bytes(0));
                     run.snapshot = std::string(row.Bytes(1));
                     return false;
                   });
  damaged = absl::IsDataLoss(status);
  return damaged ? absl::OkStatus() : status;
}

class SqliteStore final : public Store {
 public:
  explicit SqliteStore(const Retention& retention) : retention_(retention) {}

  absl::Status Open(std::unique_ptr<DataFolder> folder) {
    folder_ = std::move(folder);
    if (folder_) RETURN_IF_ERROR(CheckStoreHeader(folder_->database()));
    ASSIGN_OR_RETURN(writer_.database, Sqlite::Open(folder_ ? folder_->database() : ":memory:"));
    RETURN_IF_ERROR(PrepareSchema(*writer_.database));
    RETURN_IF_ERROR(writer_.database->Run("SELECT id FROM history", {}, [&](const Row& row) {
      history_ = std::string(row.Bytes(0));
      return false;
    }));
    if (!folder_) return absl::OkStatus();
    ASSIGN_OR_RETURN(reader_.database, Sqlite::Open(folder_->database()));
    folder_->PinFiles();
    return ReadCursorRange(*reader_.database).status();
  }

  bool durable() const override { return folder_ != nullptr; }
  const std::string& history() const override { return history_; }

  absl::StatusOr<CursorRange> Commit(absl::Span<Change* const> changes) override {
    const std::lock_guard lock(writer_.mutex);
    std::vector<AlarmEvents> unstamped;
    for (const Change* change : changes) unstamped.push_back(change->events);
    CursorRange kept;
    const absl::Status status = writer_.database->Transact([&] {
      if (folder_) RETURN_IF_ERROR(folder_->CheckFiles());
      ASSIGN_OR_RETURN(kept, WriteChanges(*writer_.database, changes, retention_));
      return absl::OkStatus();
    });
    if (status.ok()) return kept;
    for (size_t i = 0; i < changes.size(); ++i) changes[i]->events.Swap(&unstamped[i]);
    // A log that has filled the disk can start again from its beginning, once it is folded in.
    if (folder_ && folder_->CheckFiles().ok())
      writer_.database->Script("PRAGMA wal_checkpoint(PASSIVE)").IgnoreError();
    return Prefixed("the server's store cannot be written", status);
  }

  absl::StatusOr<std::vector<std::string>> PlantNames() override {
    return Read<std::vector<std::string>>([](Sqlite& database, std::vector<std::string>& names) {
      return database.Run("SELECT name FROM plants WHERE NOT deleted", {}, [&](const Row& row) {
        names.emplace_back(row.Bytes(0));
        return true;
      });
    });
  }

  absl::StatusOr<StoredPlant> ReadPlant(const std::string& name) override {
    bool damaged = false;
    auto found = Read<StoredPlant>([&](Sqlite& database, StoredPlant& stored) {
      RETURN_IF_ERROR(
          database.Run("SELECT revision, deleted, next_alarm FROM plants WHERE name = ?", {name},
                       [&](const Row& row) {
                         stored.revision = row.Integer(0);
                         stored.deleted = row.Integer(1) != 0;
                         stored.next_alarm = row.Integer(2);
                         return false;
                       }));
      stored.plant = RevisionIn(database, name, stored.revision);
      if (absl::IsUnavailable(stored.plant.status())) return stored.plant.status();
      RETURN_IF_ERROR(ReadRun(database, name, stored.run, damaged));
      return database.Run(
          "SELECT cursor, plant, alarm, event, open FROM alarms WHERE plant = ? AND (open OR "
          "shelved)",
          {name}, [&](const Row& row) {
            *stored.alarms.Add() = UnsealEvent(AlarmIn(row));
            return true;
          });
    });
    if (!found.ok() || !damaged) return found;
    const std::lock_guard lock(writer_.mutex);
    Sqlite& database = *writer_.database;
    RETURN_IF_ERROR(database.Transact([&] { return AbandonRun(database, name, found->run.mark); }));
    return found;
  }

  absl::StatusOr<v1::Plant> ReadRevision(const std::string& name, int64_t revision) override {
    Connection& connection = reader();
    const std::lock_guard lock(connection.mutex);
    return RevisionIn(*connection.database, name, revision);
  }

  absl::StatusOr<EventPage> ReadEvents(const std::string& plant, int64_t after,
                                       PageLimit limit) override {
    return Read<EventPage>([&](Sqlite& database, EventPage& page) {
      ASSIGN_OR_RETURN(page.kept, ReadCursorRange(database));
      PageFiller filler(limit, page.events);
      const Sqlite::Visitor collect = [&](const Row& row) {
        return filler.Add(EventIn(row)) != nullptr;
      };
      RETURN_IF_ERROR(
          plant.empty()
              ? database.Run("SELECT cursor, plant, alarm, event FROM events WHERE cursor > ? "
                             "ORDER BY cursor",
                             {after}, collect)
              : database.Run("SELECT cursor, plant, alarm, event FROM events WHERE plant = ? AND "
                             "cursor > ? ORDER BY cursor",
                             {plant, after}, collect));
      page.cursor = filler.End(after, page.kept);
      return absl::OkStatus();
    });
  }

  absl::StatusOr<AlarmPage> ReadAlarms(const AlarmQuery& query, PageLimit limit) override {
    return Read<AlarmPage>([&](Sqlite& database, AlarmPage& page) {
      ASSIGN_OR_RETURN(const CursorRange kept, ReadCursorRange(database));
      page.newest = kept.newest;
      const auto after = std::max(query.after, {query.plant, -1});
      PageFiller filler(limit, page.alarms);
      return database.Run(
          query.show_cleared ? "SELECT cursor, plant, alarm, event, open FROM alarms WHERE (plant, "
                               "alarm) > (?, ?) "
                               "ORDER BY plant, alarm"
                             : "SELECT cursor, plant, alarm, event, open FROM alarms WHERE (plant, "
                               "alarm) > (?, ?) "
                               "AND (open OR shelved) AND open ORDER BY plant, alarm",
          {after.first, after.second}, [&](const Row& row) {
            if (!query.plant.empty() && row.Bytes(1) != query.plant) return false;
            page.more = filler.Add(AlarmIn(row)) == nullptr;
            return !page.more;
          });
    });
  }

  absl::StatusOr<std::unique_ptr<std::istream>> Backup() override {
    std::error_code error;
    std::string path = std::filesystem::temp_directory_path(error) / "faultline-backup-XXXXXX";
    const int descriptor = error ? -1 : mkstemp(path.data());
    if (descriptor < 0)
      return absl::UnavailableError("the server cannot write in its temporary folder (TMPDIR)");
    close(descriptor);
    const absl::Cleanup remove = [&] { unlink(path.c_str()); };
    if (const absl::Status status = CopyInto(path); !status.ok())
      return Prefixed("the server cannot copy its store to its temporary folder (TMPDIR)", status);
    return std::make_unique<std::ifstream>(path, std::ios::binary);
  }

 private:
  struct Connection {
    std::mutex mutex;
    std::unique_ptr<Sqlite> database;
  };

  // On disk, reads have a connection of their own, and do not wait for a commit's sync.
  Connection& reader() { return folder_ ? reader_ : writer_; }

  template <typename Result, typename Body>
  absl::StatusOr<Result> Read(Body body) {
    Connection& connection = reader();
    const std::lock_guard lock(connection.mutex);
    Result result;
    const absl::Status status =
        connection.database->View([&] { return body(*connection.database, result); });
    if (!status.ok()) return Prefixed("the server's store cannot be read", status);
    return result;
  }

  absl::Status CopyInto(const std::string& path) {
    ASSIGN_OR_RETURN(const std::unique_ptr<Sqlite> copy, Sqlite::Open(path));
    if (folder_ && folder_->CheckFiles().ok()) {
      ASSIGN_OR_RETURN(const std::unique_ptr<Sqlite> source, Sqlite::Open(folder_->database()));
      RETURN_IF_ERROR(source->CopyTo(*copy));
    } else {
      const std::lock_guard lock(writer_.mutex);
      RETURN_IF_ERROR(writer_.database->CopyTo(*copy));
    }
    RETURN_IF_ERROR(copy->Script("PRAGMA journal_mode = DELETE"));
    return StartNewHistory(*copy);
  }

  const Retention retention_;
  std::unique_ptr<DataFolder> folder_;
  std::string history_;
  Connection writer_, reader_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& folder,
                                                       const Retention& retention) {
  std::unique_ptr<DataFolder> held;
  if (!folder.empty()) {
    ASSIGN_OR_RETURN(held, DataFolder::Hold(folder));
  }
  const std::string name = held ? held->database() : "the store";
  auto store = std::make_unique<SqliteStore>(retention);
  if (const absl::Status status = store->Open(std::move(held)); !status.ok())
    return Prefixed(name + " cannot be opened", status);
  return store;
}

}  // namespace faultline
