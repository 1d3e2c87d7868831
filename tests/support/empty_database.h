// The PostgreSQL database that tests/end_to_end/postgres.py has started for this program.
#pragma once

#include <cstdlib>

#include "server/store/postgres.h"
#include "tests/support/status_matchers.h"

namespace faultline {

// Its URL, after dropping whatever store it had.
inline std::string EmptyDatabase() {
  const char* url = std::getenv("FAULTLINE_TEST_DATABASE");  // NOLINT(concurrency-mt-unsafe)
  if (url == nullptr) throw std::runtime_error("run this through tests/end_to_end/postgres.py");
  Unwrap(Unwrap(Postgres::Open(url))->Script("DROP SCHEMA IF EXISTS faultline CASCADE"));
  return url;
}

}  // namespace faultline
