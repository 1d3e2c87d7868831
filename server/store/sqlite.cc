#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <system_error>

#include "absl/strings/str_cat.h"
#include "status/propagate.h"

namespace faultline {
namespace {

// For a lock that another program holds, such as the sqlite3 shell.
constexpr int kBusyMilliseconds = 2000;

int Bind(sqlite3_stmt* statement, int index, const Sqlite::Value& value) {
  if (const auto* integer = std::get_if<int64_t>(&value))
    return sqlite3_bind_int64(statement, index, *integer);
  if (const auto* real = std::get_if<double>(&value))
    return sqlite3_bind_double(statement, index, *real);
  // A null pointer would bind NULL.
  const auto data = [](absl::string_view bytes) { return bytes.empty() ? "" : bytes.data(); };
  if (const auto* text = std::get_if<absl::string_view>(&value))
    return sqlite3_bind_text64(statement, index, data(*text), text->size(), nullptr, SQLITE_UTF8);
  const absl::string_view blob = std::get<Sqlite::Blob>(value).bytes;
  return sqlite3_bind_blob64(statement, index, data(blob), blob.size(), nullptr);
}

}  // namespace

int64_t Sqlite::Row::Integer(int column) const { return sqlite3_column_int64(statement_, column); }

double Sqlite::Row::Real(int column) const { return sqlite3_column_double(statement_, column); }

absl::string_view Sqlite::Row::Bytes(int column) const {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return {data, static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

absl::StatusOr<std::unique_ptr<Sqlite>> Sqlite::Open(const std::string& path) {
  sqlite3* connection = nullptr;
  const int code =
      sqlite3_open_v2(path.c_str(), &connection,
                      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  std::unique_ptr<Sqlite> opened(new Sqlite(connection));
  RETURN_IF_ERROR(opened->Explain(code));
  sqlite3_busy_timeout(connection, kBusyMilliseconds);
  return opened;
}

Sqlite::~Sqlite() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(connection_);
}

absl::Status Sqlite::Script(const std::string& sql) {
  return Explain(sqlite3_exec(connection_, sql.c_str(), nullptr, nullptr, nullptr));
}

absl::Status Sqlite::Run(const char* sql, std::initializer_list<Value> values,
                         const Visitor& visit) {
  sqlite3_stmt*& statement = statements_[sql];
  if (statement == nullptr) {
    RETURN_IF_ERROR(Explain(
        sqlite3_prepare_v3(connection_, sql, -1, SQLITE_PREPARE_PERSISTENT, &statement, nullptr)));
  }
  int code = SQLITE_OK, index = 0;
  for (const Value& value : values) {
    if (code == SQLITE_OK) code = Bind(statement, ++index, value);
  }
  if (code == SQLITE_OK) {
    errno = 0;
    do {
      code = sqlite3_step(statement);
    } while (code == SQLITE_ROW && (!visit || visit(Row(statement))));
  }
  absl::Status status = Explain(code);
  sqlite3_reset(statement);
  sqlite3_clear_bindings(statement);
  return status;
}

absl::StatusOr<int64_t> Sqlite::Integer(const char* sql, std::initializer_list<Value> values) {
  int64_t number = 0;
  RETURN_IF_ERROR(Run(sql, values, [&](const Row& row) {
    number = row.Integer(0);
    return false;
  }));
  return number;
}

absl::Status Sqlite::Transact(const std::function<absl::Status()>& body) {
  absl::Status status = Run("BEGIN IMMEDIATE");
  if (status.ok()) status = body();
  if (status.ok()) status = Run("COMMIT");
  // Some errors roll back by themselves.
  if (sqlite3_get_autocommit(connection_) == 0) Run("ROLLBACK").IgnoreError();
  return status;
}

absl::Status Sqlite::View(const std::function<absl::Status()>& body) {
  RETURN_IF_ERROR(Run("BEGIN"));
  absl::Status status = body();
  // COMMIT would fail after damage that `body` has dealt with.
  Run("ROLLBACK").IgnoreError();
  return status;
}

absl::Status Sqlite::CopyTo(Sqlite& target) {
  sqlite3_backup* backup = sqlite3_backup_init(target.connection_, "main", connection_, "main");
  if (backup == nullptr) return target.Explain(sqlite3_errcode(target.connection_));
  const int stepped = sqlite3_backup_step(backup, -1);
  const int finished = sqlite3_backup_finish(backup);
  return target.Explain(stepped == SQLITE_DONE ? finished : stepped);
}

void Sqlite::CheckpointOnClose(bool allowed) {
  sqlite3_db_config(connection_, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, allowed ? 0 : 1, nullptr);
}

absl::Status Sqlite::Explain(int code) const {
  // SQLite does not record the cause of a commit that fails.
  const int cause = errno;
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return absl::OkStatus();
  std::string message =
      sqlite3_errcode(connection_) == code ? sqlite3_errmsg(connection_) : sqlite3_errstr(code);
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB)
    return absl::DataLossError(message + ". Restore a backup");
  if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && cause != 0)
    absl::StrAppend(&message, " (", std::generic_category().message(cause), ")");
  return absl::UnavailableError(message);
}

}  // namespace faultline
