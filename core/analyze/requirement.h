// What a set of sensors must reach, as its user wrote it, and as a table.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/math/matrix.h"
#include "core/model/names.h"

namespace faultline {

// A row for each fault. The columns are health, and then each fault.
struct FaultTable {
  Names faults;
  Matrix values;
};

struct Requirement {
  struct Pair {
    // Empty for each. Unless both are named, pairs that no set tells apart are passed over.
    std::string fault{}, against{};
    std::optional<double> share{}, value{};
  };

  std::optional<double> share{};  // Of what all candidates together reach, for every pair.
  std::vector<Pair> pairs{};      // Each replaces what came before it.
};

// What shares are of: `best`, except for the pairs that `reference` has.
absl::StatusOr<Matrix> ResolveReference(const FaultTable& best, const FaultTable& reference);

// The value that each pair must reach. `whole` is what shares are of.
absl::StatusOr<Matrix> ResolveRequirement(const Requirement& requirement, const FaultTable& best,
                                          const Matrix& whole);

absl::Status CheckShare(double share, absl::string_view field);

}  // namespace faultline
