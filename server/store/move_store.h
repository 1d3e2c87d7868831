// Copies a SQLite store into PostgreSQL.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace faultline {

struct MovedStore {
  int64_t plants = 0, events = 0;
};

// All or nothing. The history keeps its id and cursors, so gateways and watchers resume. The folder
// keeps its store. Fails with FailedPrecondition if a server is using either, or the database has
// had a plant.
absl::StatusOr<MovedStore> MoveStore(const std::string& folder, const std::string& url);

}  // namespace faultline
