// A store in PostgreSQL 13 or later, which several servers may share.
#pragma once

#include "server/store/store.h"

namespace faultline {

// Creates its tables if there are none. Each store that is opened is one more server.
absl::StatusOr<std::unique_ptr<Store>> OpenPostgresStore(const std::string& url,
                                                         const Retention& retention);

}  // namespace faultline
