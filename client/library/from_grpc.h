#pragma once

#include "absl/status/status.h"
#include "grpcpp/support/status.h"

namespace faultline {

inline absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

}  // namespace faultline
