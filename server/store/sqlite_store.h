// The store of a single server.
#pragma once

#include <memory>
#include <string>

#include "server/store/store.h"

namespace faultline {

// In a folder, which is created if need be, or in memory if `folder` is empty. Fails with
// FailedPrecondition, and touches nothing, if another server has the folder or the store is of a
// newer format.
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const std::string& folder,
                                                       const Retention& retention);

}  // namespace faultline
