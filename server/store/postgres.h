// Connections to PostgreSQL, with binary parameters, a deadline and statuses.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

struct pg_conn;
struct pg_result;

namespace faultline {

// For one thread at a time.
class Postgres {
 public:
  // A parameter, which the statement casts to bigint, float8, boolean, bytea or an array of them.
  class Value {
   public:
    // NOLINTBEGIN(google-explicit-constructor)
    Value() = default;  // NULL
    Value(int64_t number);
    Value(double number);
    Value(bool truth) : bytes_(std::string(1, truth ? 1 : 0)) {}
    Value(absl::string_view bytes) : bytes_(bytes) {}
    Value(std::string bytes) : bytes_(std::move(bytes)) {}
    Value(const char*) = delete;
    // NOLINTEND(google-explicit-constructor)

    // Their numbers are PostgreSQL's.
    enum Type { kBoolean = 16, kBytes = 17, kInteger = 20, kReal = 701 };
    // An empty one.
    static Value Array(Type type);
    void Append(const Value& element);

    const std::optional<std::string>& bytes() const { return bytes_; }

   private:
    std::optional<std::string> bytes_;
    uint32_t length_ = 0;
  };
  using Values = std::vector<Value>;

  // Valid while it is being visited. NULL is 0 or empty.
  class Row {
   public:
    Row(const pg_result* result, int row) : result_(result), row_(row) {}
    bool Has(int column) const;
    int64_t Integer(int column) const;  // Or a boolean.
    double Real(int column) const;
    absl::string_view Bytes(int column) const;

   private:
    const pg_result* result_;
    int row_;
  };
  using Visitor = std::function<void(const Row&)>;

  // Fails with InvalidArgument if `url` is malformed. No error repeats it, as it may hold a
  // password.
  static absl::StatusOr<std::unique_ptr<Postgres>> Open(const std::string& url);
  ~Postgres();

  // False if it has broken, or the database has closed it.
  bool IsAlive();
  // For work that may take any time.
  absl::Status LiftDeadline();

  // Any number of statements, without parameters.
  absl::Status Script(const std::string& sql);
  absl::Status Run(const char* sql, const Values& values = {}, const Visitor& visit = {});
  // The first column of the last row, or 0.
  absl::StatusOr<int64_t> Integer(const char* sql, const Values& values = {});
  // Starts with `begin`. Commits if `body` succeeds, and otherwise rolls back.
  absl::Status Transact(const std::string& begin, const std::function<absl::Status()>& body);

  // The payloads of the notifications that come within so long.
  absl::StatusOr<std::vector<std::string>> Await(std::chrono::milliseconds patience);

 private:
  using Clock = std::chrono::steady_clock;

  explicit Postgres(pg_conn* connection) : connection_(connection) {}
  absl::Status Finish(bool sent, const Visitor& visit);
  // Sends what is left to send, until a result is ready.
  absl::Status Exchange(Clock::time_point deadline);
  absl::Status Break(absl::string_view why);

  pg_conn* connection_;
  bool broken_ = false;
  std::chrono::seconds patience_{15};
};

// Thread-safe. It opens as many as are in use at once.
class PostgresPool {
 public:
  explicit PostgresPool(std::string url) : url_(std::move(url)) {}

  const std::string& url() const { return url_; }
  absl::Status Use(const std::function<absl::Status(Postgres&)>& work);
  // One statement. An error says that the store cannot be read.
  absl::Status Read(const char* sql, const Postgres::Values& values,
                    const Postgres::Visitor& visit);

 private:
  const std::string url_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Postgres>> idle_;
};

}  // namespace faultline
