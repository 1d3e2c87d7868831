#pragma once

#include <gmock/gmock.h>

#include <stdexcept>
#include <string>

#include "absl/status/statusor.h"

namespace faultline {

// The value, or an exception, which fails the test with the status's message.
template <typename T>
T Unwrap(absl::StatusOr<T> outcome) {
  if (!outcome.ok()) throw std::runtime_error(outcome.status().ToString());
  return *std::move(outcome);
}

inline void Unwrap(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

// Whether a status has this code, and its message all of these parts.
inline testing::AssertionResult Fails(const absl::Status& status, absl::StatusCode code,
                                      const std::vector<std::string>& parts = {}) {
  if (status.code() != code)
    return testing::AssertionFailure() << "the status is " << status.ToString();
  for (const std::string& part : parts) {
    if (status.message().find(part) == absl::string_view::npos) {
      return testing::AssertionFailure() << "no \"" << part << "\" in " << status.ToString();
    }
  }
  return testing::AssertionSuccess();
}

inline testing::AssertionResult IsRefused(const absl::Status& status,
                                          const std::vector<std::string>& parts) {
  return Fails(status, absl::StatusCode::kInvalidArgument, parts);
}

}  // namespace faultline
