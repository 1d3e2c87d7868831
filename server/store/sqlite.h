// A connection to SQLite, with prepared statements and statuses.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <variant>

#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace faultline {

// For one thread at a time.
class Sqlite {
 public:
  struct Blob {
    absl::string_view bytes;
  };
  using Value = std::variant<int64_t, double, absl::string_view, Blob>;

  // Valid while it is being visited.
  class Row {
   public:
    explicit Row(sqlite3_stmt* statement) : statement_(statement) {}
    int64_t Integer(int column) const;
    double Real(int column) const;
    absl::string_view Bytes(int column) const;

   private:
    sqlite3_stmt* statement_;
  };
  // Returns whether to go on.
  using Visitor = std::function<bool(const Row&)>;

  // Creates the file if there is none.
  static absl::StatusOr<std::unique_ptr<Sqlite>> Open(const std::string& path);
  ~Sqlite();

  // Any number of statements, without parameters.
  absl::Status Script(const std::string& sql);
  // `sql` must be a literal: it is prepared once, and found again by its address.
  absl::Status Run(const char* sql, std::initializer_list<Value> values = {},
                   const Visitor& visit = {});
  // The first column of the first row, or 0.
  absl::StatusOr<int64_t> Integer(const char* sql, std::initializer_list<Value> values = {});
  // Commits if `body` succeeds, and otherwise rolls back.
  absl::Status Transact(const std::function<absl::Status()>& body);
  // Runs `body` on one state of the database.
  absl::Status View(const std::function<absl::Status()>& body);

  // Replaces another connection's database with this one's.
  absl::Status CopyTo(Sqlite& target);
  // Whether closing may fold the write-ahead log into the file, which it does by default.
  void CheckpointOnClose(bool allowed);

 private:
  explicit Sqlite(sqlite3* connection) : connection_(connection) {}
  absl::Status Explain(int code) const;

  sqlite3* connection_;
  std::map<const char*, sqlite3_stmt*> statements_;
};

}  // namespace faultline
