// The tables of a SQLite store, and their version.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "server/store/sqlite.h"

namespace faultline {

// These two fail with FailedPrecondition, and change nothing, if the database is not Faultline's or
// is of a newer format.

// Reads only the file's header, as SQLite would leave files of its own beside it.
absl::Status CheckStoreHeader(const std::string& path);
// Creates the tables, or brings them up to date.
absl::Status PrepareSchema(Sqlite& database);

// Makes the store's cursors count a history that no other has.
absl::Status StartNewHistory(Sqlite& database);

}  // namespace faultline
