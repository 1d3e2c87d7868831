// The statements of a SQLite store's commit.
#pragma once

#include "server/store/sqlite.h"
#include "server/store/store.h"

namespace faultline {

// Store::Commit, within a transaction.
absl::StatusOr<CursorRange> WriteChanges(Sqlite& database, absl::Span<Change* const> changes,
                                         const Retention& retention);

absl::StatusOr<CursorRange> ReadCursorRange(Sqlite& database);

}  // namespace faultline
