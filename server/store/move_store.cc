#include "server/store/move_store.h"

#include <filesystem>

#include "absl/strings/str_cat.h"
#include "server/store/data_folder.h"
#include "server/store/postgres_schema.h"
#include "server/store/records.h"
#include "server/store/seal.h"
#include "server/store/sqlite_schema.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kMovedBytesAtOnce = size_t{4} << 20U;

// Each letter of `columns` says how a column of `select` becomes an array for `insert`: it is
// bytes, an integer, a real or a truth; or a sealed message, of which to take a plant's Brief or an
// event's Attention cursor.
struct MovedTable {
  const char* select;
  absl::string_view columns;
  const char* insert;
};

constexpr MovedTable kMovedTables[] = {
    {"SELECT name, plants.revision, deleted, next_alarm, definition FROM plants LEFT JOIN "
     "revisions ON plant = name AND revisions.revision = plants.revision",
     "bitiB",
     "INSERT INTO faultline.plants (name, revision, deleted, next_alarm, brief) SELECT * FROM "
     "unnest($1::bytea[], $2::int8[], $3::bool[], $4::int8[], $5::bytea[])"},
    {"SELECT plant, revision, definition FROM revisions", "bib",
     "INSERT INTO faultline.revisions SELECT * FROM unnest($1::bytea[], $2::int8[], $3::bytea[])"},
    {"SELECT name, id, next_sequence, last_frame, last_time, expected, answer, snapshot FROM "
     "plants JOIN runs USING (run)",
     "bbiirtbb",
     "INSERT INTO faultline.runs SELECT * FROM unnest($1::bytea[], $2::bytea[], $3::int8[], "
     "$4::int8[], $5::float8[], $6::bool[], $7::bytea[], $8::bytea[])"},
    {"SELECT cursor, plant, alarm, event, recorded, event FROM events", "ibiAib",
     "INSERT INTO faultline.events SELECT * FROM unnest($1::int8[], $2::bytea[], $3::int8[], "
     "$4::int8[], $5::int8[], $6::bytea[])"},
    {"SELECT plant, alarm, cursor, event, open, shelved, event FROM alarms", "biiAttb",
     "INSERT INTO faultline.alarms SELECT * FROM unnest($1::bytea[], $2::int8[], $3::int8[], "
     "$4::int8[], $5::bool[], $6::bool[], $7::bytea[])"},
    {"SELECT id, forgotten, newest FROM history", "bii",
     "UPDATE faultline.history SET id = ($1::bytea[])[1], forgotten = ($2::int8[])[1], newest = "
     "($3::int8[])[1]"}};

Postgres::Value MovedValue(char kind, const Sqlite::Row& row, int column) {
  switch (kind) {
    case 'i':
      return row.Integer(column);
    case 'r':
      return row.Real(column);
    case 't':
      return row.Integer(column) != 0;
    case 'A':
      return UnsealEvent({.plant = "", .sealed = row.Bytes(column)}).attention_cursor();
    case 'B':
      return Seal(Brief(UnsealRevision(row.Bytes(column), "", 0).value_or(v1::Plant())));
    default:
      return row.Bytes(column);
  }
}

Postgres::Values EmptyColumns(absl::string_view columns) {
  using Value = Postgres::Value;
  Postgres::Values arrays;
  for (const char kind : columns) {
    arrays.push_back(Value::Array(kind == 'i' || kind == 'A' ? Value::kInteger
                                  : kind == 'r'              ? Value::kReal
                                  : kind == 't'              ? Value::kBoolean
                                                             : Value::kBytes));
  }
  return arrays;
}

absl::Status MoveTable(const MovedTable& table, Sqlite& source, Postgres& target) {
  Postgres::Values arrays = EmptyColumns(table.columns);
  size_t bytes = 0;
  absl::Status written;
  RETURN_IF_ERROR(source.Run(table.select, {}, [&](const Sqlite::Row& row) {
    if (bytes >= kMovedBytesAtOnce) {
      written = target.Run(table.insert, std::exchange(arrays, EmptyColumns(table.columns)));
      bytes = 0;
    }
    for (int column = 0; column < std::ssize(arrays); ++column) {
      const Postgres::Value value = MovedValue(table.columns[column], row, column);
      bytes += value.bytes().value_or("").size();
      arrays[column].Append(value);
    }
    return written.ok();
  }));
  return written.ok() ? target.Run(table.insert, arrays) : written;
}

absl::Status MoveTables(Sqlite& source, Postgres& target) {
  ASSIGN_OR_RETURN(const int64_t plants, target.Integer("SELECT count(*) FROM faultline.plants"));
  if (plants > 0)
    return absl::FailedPreconditionError("the database has plants of its own. Use an empty one");
  ASSIGN_OR_RETURN(
      const int64_t servers,
      target.Integer("SELECT count(*) FROM faultline.servers WHERE lease_ends > now()"));
  if (servers > 0)
    return absl::FailedPreconditionError("a server is using the database. Stop it first");
  for (const MovedTable& table : kMovedTables) RETURN_IF_ERROR(MoveTable(table, source, target));
  // The plants belong to a server that has left, so those that start share them out.
  return target.Script(
      "INSERT INTO faultline.servers VALUES (0, '', '-infinity') ON CONFLICT DO NOTHING");
}

}  // namespace

absl::StatusOr<MovedStore> MoveStore(const std::string& folder, const std::string& url) {
  std::error_code unreadable;
  if (!std::filesystem::exists(folder + "/faultline.db", unreadable))
    return absl::FailedPreconditionError(absl::StrCat(folder, " has no faultline.db"));
  ASSIGN_OR_RETURN(const std::unique_ptr<DataFolder> held, DataFolder::Hold(folder));
  RETURN_IF_ERROR(Prefixed(held->database(), CheckStoreHeader(held->database())));
  ASSIGN_OR_RETURN(const std::unique_ptr<Sqlite> source, Sqlite::Open(held->database()));
  RETURN_IF_ERROR(Prefixed(held->database(), PrepareSchema(*source)));
  MovedStore moved;
  ASSIGN_OR_RETURN(moved.plants, source->Integer("SELECT count(*) FROM plants WHERE NOT deleted"));
  ASSIGN_OR_RETURN(moved.events, source->Integer("SELECT count(*) FROM events"));

  ASSIGN_OR_RETURN(const std::unique_ptr<Postgres> target, Postgres::Open(url));
  RETURN_IF_ERROR(target->LiftDeadline());
  RETURN_IF_ERROR(
      Prefixed("the database cannot be opened", PreparePostgresSchema(*target).status()));
  RETURN_IF_ERROR(Prefixed(
      "nothing was moved",
      target->Transact("BEGIN; LOCK faultline.plants, faultline.history, faultline.servers",
                       [&] { return MoveTables(*source, *target); })));
  return moved;
}

}  // namespace faultline
