// One server among those that share a PostgreSQL store.
#pragma once

#include "server/store/membership.h"
#include "server/store/postgres.h"

namespace faultline {

// Under a new id. `pool` must outlive the result.
std::unique_ptr<Membership> JoinPostgres(PostgresPool& pool);

}  // namespace faultline
