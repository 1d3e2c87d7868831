#include "server/store/postgres.h"

#include <libpq-fe.h>
#include <poll.h>

#include <algorithm>
#include <bit>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/store/records.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kMostIdleConnections = 6;

// A commit must be on disk when it returns, and must see the newest of each row that it locks.
constexpr const char* kSessionSettings = R"(
  SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';
  SET default_transaction_isolation = 'read committed';
  SET client_min_messages = error;
  SET jit = off;
  SET statement_timeout = '12s';
  SET idle_in_transaction_session_timeout = '10s')";

std::string BigEndian(uint64_t number, size_t size) {
  std::string bytes(size, 0);
  for (size_t i = size; i-- > 0; number >>= 8U) bytes[i] = static_cast<char>(number);
  return bytes;
}

std::string FirstLine(absl::string_view message) {
  return std::string(absl::StripAsciiWhitespace(message.substr(0, message.find('\n'))));
}

absl::Status StatusOfResult(const PGresult* result) {
  const ExecStatusType kind = PQresultStatus(result);
  if (kind == PGRES_COMMAND_OK || kind == PGRES_TUPLES_OK) return absl::OkStatus();
  const char* state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
  const char* primary = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
  const std::string message =
      FirstLine(primary != nullptr ? primary : PQresultErrorMessage(result));
  // Whatever else it is, a gateway is to keep its frames until somebody has mended it.
  const bool corrupt = state != nullptr && absl::string_view(state) == "XX001";
  return corrupt ? absl::DataLossError(message) : absl::UnavailableError(message);
}

void AwaitSocket(const PGconn* connection, bool writing, std::chrono::milliseconds patience) {
  pollfd socket{PQsocket(connection), static_cast<int16_t>(writing ? POLLIN | POLLOUT : POLLIN), 0};
  poll(&socket, 1, static_cast<int>(patience.count()));
}

}  // namespace

Postgres::Value::Value(int64_t number) : bytes_(BigEndian(number, 8)) {}
Postgres::Value::Value(double number) : bytes_(BigEndian(std::bit_cast<uint64_t>(number), 8)) {}

// Dimensions, flags, the elements' type, the length, and the first index.
Postgres::Value Postgres::Value::Array(Type type) {
  std::string header;
  for (const uint64_t word : {1, 1, static_cast<int>(type), 0, 1}) header += BigEndian(word, 4);
  return header;
}

void Postgres::Value::Append(const Value& element) {
  std::string& bytes = bytes_ ? *bytes_ : bytes_.emplace();
  bytes.replace(12, 4, BigEndian(++length_, 4));
  bytes += BigEndian(element.bytes_ ? element.bytes_->size() : UINT32_MAX, 4);
  if (element.bytes_) bytes += *element.bytes_;
}

bool Postgres::Row::Has(int column) const { return PQgetisnull(result_, row_, column) == 0; }

absl::string_view Postgres::Row::Bytes(int column) const {
  return {PQgetvalue(result_, row_, column),
          static_cast<size_t>(PQgetlength(result_, row_, column))};
}

int64_t Postgres::Row::Integer(int column) const {
  uint64_t number = 0;
  for (const char byte : Bytes(column)) number = number << 8U | static_cast<unsigned char>(byte);
  return static_cast<int64_t>(number);
}

double Postgres::Row::Real(int column) const { return std::bit_cast<double>(Integer(column)); }

absl::StatusOr<std::unique_ptr<Postgres>> Postgres::Open(const std::string& url) {
  PQconninfoOption* parsed = PQconninfoParse(url.c_str(), nullptr);
  const bool well_formed = parsed != nullptr;
  PQconninfoFree(parsed);
  if (!well_formed || !absl::StartsWith(url, "postgres")) {
    return absl::InvalidArgumentError(
        "--database: must be such as postgresql://user:password@host:5432/name, with any special "
        "character in the password written as %XX");
  }
  // The URL comes last, so it has the last word.
  const char* keys[] = {"fallback_application_name",
                        "connect_timeout",
                        "keepalives_idle",
                        "tcp_user_timeout",
                        "target_session_attrs",
                        "dbname",
                        nullptr};
  const char* values[] = {"faultlined", "3", "10", "10000", "read-write", url.c_str(), nullptr};
  std::unique_ptr<Postgres> database(new Postgres(PQconnectdbParams(keys, values, 1)));
  PGconn* connection = database->connection_;
  if (PQstatus(connection) != CONNECTION_OK || PQsetnonblocking(connection, 1) != 0)
    return database->Break(PQerrorMessage(connection));
  // By default they go to standard error, and break the log's lines.
  PQsetNoticeProcessor(
      connection, [](void* /*context*/, const char* /*notice*/) {}, nullptr);
  RETURN_IF_ERROR(database->Script(kSessionSettings));
  return database;
}

Postgres::~Postgres() { PQfinish(connection_); }

absl::Status Postgres::Break(absl::string_view why) {
  broken_ = true;
  return absl::UnavailableError(FirstLine(why));
}

// A database that closes a connection first says why, so the end may take a second read to show.
bool Postgres::IsAlive() {
  return !broken_ && PQconsumeInput(connection_) != 0 && PQconsumeInput(connection_) != 0 &&
         PQtransactionStatus(connection_) == PQTRANS_IDLE;
}

absl::Status Postgres::LiftDeadline() {
  patience_ = std::chrono::hours(24);
  return Script("SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0");
}

absl::Status Postgres::Exchange(Clock::time_point deadline) {
  for (;;) {
    const int unsent = PQflush(connection_);
    if (unsent == 0 && PQisBusy(connection_) == 0) return absl::OkStatus();
    if (unsent < 0) return Break(PQerrorMessage(connection_));
    if (Clock::now() > deadline) return Break("the database does not answer");
    AwaitSocket(connection_, unsent > 0, std::chrono::seconds(1));
    if (PQconsumeInput(connection_) == 0) return Break(PQerrorMessage(connection_));
  }
}

absl::Status Postgres::Finish(bool sent, const Visitor& visit) {
  if (!sent) return Break(PQerrorMessage(connection_));
  const Clock::time_point deadline = Clock::now() + patience_;
  absl::Status status;
  for (;;) {
    if (const absl::Status broken = Exchange(deadline); !broken.ok())
      return status.ok() ? broken : status;
    const std::unique_ptr<PGresult, void (*)(PGresult*)> result(PQgetResult(connection_), PQclear);
    if (!result) return status;
    status.Update(StatusOfResult(result.get()));
    for (int row = 0; visit && row < PQntuples(result.get()); ++row) visit({result.get(), row});
  }
}

absl::Status Postgres::Script(const std::string& sql) {
  return Finish(PQsendQuery(connection_, sql.c_str()) != 0, {});
}

absl::Status Postgres::Run(const char* sql, const Values& values, const Visitor& visit) {
  std::vector<const char*> starts;
  std::vector<int> lengths;
  for (const Value& value : values) {
    const std::optional<std::string>& bytes = value.bytes();
    starts.push_back(bytes ? bytes->data() : nullptr);
    lengths.push_back(bytes ? static_cast<int>(bytes->size()) : 0);
  }
  const std::vector<int> binary(values.size(), 1);
  return Finish(PQsendQueryParams(connection_, sql, static_cast<int>(values.size()), nullptr,
                                  starts.data(), lengths.data(), binary.data(), 1) != 0,
                visit);
}

absl::StatusOr<int64_t> Postgres::Integer(const char* sql, const Values& values) {
  int64_t number = 0;
  RETURN_IF_ERROR(Run(sql, values, [&](const Row& row) { number = row.Integer(0); }));
  return number;
}

absl::Status Postgres::Transact(const std::string& begin,
                                const std::function<absl::Status()>& body) {
  absl::Status status = Script(begin);
  if (status.ok()) status = body();
  if (!broken_) status.Update(Script(status.ok() ? "COMMIT" : "ROLLBACK"));
  return status;
}

absl::StatusOr<std::vector<std::string>> Postgres::Await(std::chrono::milliseconds patience) {
  std::vector<std::string> payloads;
  for (const bool waits : {false, true}) {
    if (waits && payloads.empty()) AwaitSocket(connection_, false, patience);
    if (PQconsumeInput(connection_) == 0) return Break(PQerrorMessage(connection_));
    while (PGnotify* notification = PQnotifies(connection_)) {
      payloads.emplace_back(notification->extra);
      PQfreemem(notification);
    }
  }
  return payloads;
}

absl::Status PostgresPool::Use(const std::function<absl::Status(Postgres&)>& work) {
  std::unique_ptr<Postgres> connection;
  for (std::unique_lock lock(mutex_); !idle_.empty() && !connection; idle_.pop_back()) {
    if (idle_.back()->IsAlive()) connection = std::move(idle_.back());
  }
  if (!connection) {
    ASSIGN_OR_RETURN(connection, Postgres::Open(url_));
  }
  absl::Status status = work(*connection);
  const std::lock_guard lock(mutex_);
  // After a failover, the others may lead nowhere too, and each would take a deadline to show it.
  if (!status.ok()) idle_.clear();
  if (status.ok() && idle_.size() < kMostIdleConnections) idle_.push_back(std::move(connection));
  return status;
}

absl::Status PostgresPool::Read(const char* sql, const Postgres::Values& values,
                                const Postgres::Visitor& visit) {
  return Prefixed("the server's store cannot be read",
                  Use([&](Postgres& database) { return database.Run(sql, values, visit); }));
}

}  // namespace faultline
