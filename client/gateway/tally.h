// Counts what a gateway takes in and passes on, and warns of what it cannot use.
#pragma once

#include <array>
#include <cstdint>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "client/gateway/trouble.h"

namespace faultline {

enum class Tallied {
  kMessages,
  kFrames,
  kEvents,
  kMalformed,
  kUnmatched,
  kAmbiguous,
  kRetained,
  kRepeated,
  kSurplus,
  kOutOfOrder,
  kLate,
  kWild,
  kClockJumps,
  kMissingValues,
  kMissingFrames,
  kRejected,
  kDropped,
};

using GatewayTotals = std::vector<std::pair<std::string, int64_t>>;

// Thread-safe. The first of each kind is told at once. The rest are summed up after a minute, and
// then ever more seldom, down to once an hour.
class Tally {
 public:
  explicit Tally(Voice voice) : voice_(voice) {}

  // One without an example is only counted.
  void Add(Tallied kind, absl::string_view example = "", int64_t count = 1);
  // Tells the sums that are due.
  void Tick();
  GatewayTotals Totals() const;

 private:
  struct Entry {
    int64_t count = 0, told = 0;
    std::string example;
    double interval = 0, due = 0;
  };

  void TellIfDue(size_t kind);

  const Voice voice_;
  mutable std::mutex mutex_;
  std::array<Entry, static_cast<size_t>(Tallied::kDropped) + 1> entries_;
};

}  // namespace faultline
