// What the spool keeps beside frames, and its form there: CBOR, which holds NaN.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/gateway/assembly.h"

namespace faultline {

// How far alarm events have been published.
struct PublishedMark {
  std::string history;
  int64_t cursor = 0;
  double recorded = 0;    // When the server recorded the last that was published.
  bool skipping = false;  // The history is another, and its events up to that time are old.
};

std::string ToSpooled(const Wiring& wiring);
std::string ToSpooled(const Assembly::State& state);
std::string ToSpooled(const PublishedMark& mark);

// These fail with DataLoss.
absl::Status FromSpooled(const std::string& bytes, Wiring& wiring);
absl::Status FromSpooled(const std::string& bytes, Assembly::State& state);
absl::Status FromSpooled(const std::string& bytes, PublishedMark& mark);

}  // namespace faultline
