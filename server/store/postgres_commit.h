// A PostgreSQL store's commit, which is one statement.
#pragma once

#include "server/store/postgres.h"
#include "server/store/store.h"

namespace faultline {

// Store::Commit. It fails if the database no longer has this history.
absl::StatusOr<CursorRange> CommitToPostgres(Postgres& database, const std::string& history,
                                             absl::Span<Change* const> changes,
                                             const Retention& retention);

}  // namespace faultline
