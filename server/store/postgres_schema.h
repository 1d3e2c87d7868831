// The tables and functions of a PostgreSQL store, all in the schema `faultline`.
#pragma once

#include "server/store/postgres.h"

namespace faultline {

// Creates or upgrades them, and returns the id of the history. Servers may do so at the same time.
// Fails with FailedPrecondition, and changes nothing, if they are foreign or newer.
absl::StatusOr<std::string> PreparePostgresSchema(Postgres& database);

}  // namespace faultline
