#include "server/store/sqlite_schema.h"

#include <filesystem>
#include <fstream>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr int64_t kApplicationId = 0x464C544E;  // "FLTN"

// Entry i takes a store from format i to format i + 1. One that has been released never changes.
// Plants and events are sealed messages of the API.
constexpr const char* kMigrations[] = {R"(
  CREATE TABLE history (id TEXT NOT NULL, forgotten INTEGER NOT NULL, newest INTEGER NOT NULL,
                        commits INTEGER NOT NULL);
  INSERT INTO history VALUES ('', 0, 0, 0);
  CREATE TABLE plants (name TEXT PRIMARY KEY, revision INTEGER NOT NULL, deleted INTEGER NOT NULL,
                       next_alarm INTEGER NOT NULL, run INTEGER) WITHOUT ROWID;
  CREATE TABLE revisions (plant TEXT NOT NULL, revision INTEGER NOT NULL, definition BLOB NOT NULL,
                          PRIMARY KEY (plant, revision));
  CREATE TABLE runs (run INTEGER PRIMARY KEY, id TEXT NOT NULL, next_sequence INTEGER NOT NULL,
                     last_frame INTEGER NOT NULL, last_time REAL NOT NULL,
                     expected INTEGER NOT NULL, answer BLOB NOT NULL, snapshot BLOB NOT NULL);
  CREATE TABLE events (cursor INTEGER PRIMARY KEY, plant TEXT NOT NULL, alarm INTEGER NOT NULL,
                       recorded INTEGER NOT NULL, event BLOB NOT NULL);
  CREATE INDEX events_by_plant ON events (plant, cursor);
  CREATE TABLE alarms (plant TEXT NOT NULL, alarm INTEGER NOT NULL, cursor INTEGER NOT NULL,
                       open INTEGER NOT NULL, shelved INTEGER NOT NULL, event BLOB NOT NULL,
                       PRIMARY KEY (plant, alarm));
  CREATE INDEX live_alarms ON alarms (plant, alarm) WHERE open OR shelved;
  CREATE INDEX cleared_alarms ON alarms (cursor) WHERE NOT open AND NOT shelved;
)"};
constexpr int64_t kStoreFormat = std::ssize(kMigrations);

absl::Status CheckOwner(int64_t application, int64_t format, bool empty) {
  if (application != kApplicationId && !(empty && application == 0 && format == 0))
    return absl::FailedPreconditionError("it is not a Faultline store, and has been left as it is");
  if (format >= 0 && format <= kStoreFormat) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("it is in format ", format, ", but this faultlined reads up to ", kStoreFormat,
                   ". It has been left as it is; use a newer Faultline"));
}

}  // namespace

absl::Status CheckStoreHeader(const std::string& path) {
  char header[72] = {};
  std::ifstream file(path, std::ios::binary);
  file.read(header, sizeof header);
  // Byte 18 is 2 in a file that has a log, and 1 in a backup. SQLite would apply the log to either.
  std::error_code absent;
  if (header[18] != 2 && std::filesystem::file_size(path + "-wal", absent) > 0 && !absent) {
    return absl::FailedPreconditionError(
        "the faultline.db-wal beside it is left from another store, and would corrupt it. Restore "
        "a "
        "backup into an empty folder");
  }
  if (file.gcount() == 0) return absl::OkStatus();
  const auto number = [&](int offset) {
    int64_t value = 0;
    for (int i = 0; i < 4; ++i)
      value = 256 * value + static_cast<unsigned char>(header[offset + i]);
    return value;
  };
  // A new store may so far have its tables and its numbers only in its log.
  return CheckOwner(number(68), number(60),
                    absl::StartsWith({header, sizeof header}, "SQLite format 3"));
}

absl::Status PrepareSchema(Sqlite& database) {
  database.CheckpointOnClose(false);
  ASSIGN_OR_RETURN(const int64_t application, database.Integer("PRAGMA application_id"));
  ASSIGN_OR_RETURN(const int64_t format, database.Integer("PRAGMA user_version"));
  ASSIGN_OR_RETURN(const int64_t tables, database.Integer("SELECT count(*) FROM sqlite_schema"));
  RETURN_IF_ERROR(CheckOwner(application, format, tables == 0));
  database.CheckpointOnClose(true);
  // In WAL mode, only FULL syncs each commit.
  RETURN_IF_ERROR(
      database.Script("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA "
                      "journal_size_limit = 67108864"));
  if (format == kStoreFormat) return absl::OkStatus();
  return database.Transact([&] {
    for (int64_t step = format; step < kStoreFormat; ++step)
      RETURN_IF_ERROR(database.Script(kMigrations[step]));
    if (format == 0) RETURN_IF_ERROR(StartNewHistory(database));
    return database.Script(absl::StrCat("PRAGMA application_id = ", kApplicationId,
                                        "; PRAGMA user_version = ", kStoreFormat));
  });
}

absl::Status StartNewHistory(Sqlite& database) {
  return database.Run("UPDATE history SET id = lower(hex(randomblob(12)))");
}

}  // namespace faultline
