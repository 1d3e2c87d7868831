// The statements of a SQLite store's commit.
#pragma once

#include "server/store/sqlite.h"
#include "server/store/store.h"

namespace faultline {

// Store::Commit, within a transaction.
absl::StatusOr<CursorRange> WriteChanges(Sqlite& database, absl::Span<Change* const> changes,
                                         const Retention& retention);

// A row with a damaged page can be neither replaced nor deleted. This gives the plant a new one,
// without a snapshot.
absl::Status AbandonRun(Sqlite& database, const std::string& plant, const RunMark& mark);

absl::StatusOr<CursorRange> ReadCursorRange(Sqlite& database);

}  // namespace faultline
