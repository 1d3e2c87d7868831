// What an analysis looks at: some frames, a fault's shape within them, and a choice of sensors.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/names.h"
#include "core/model/plant.h"

namespace faultline {

inline constexpr int kMaxAnalysisWindow = 10'000;

struct Window {
  enum Shape { kConstant, kStep, kRamp };

  // Left out: the profile's length, or else states + 1, which shows all that any window can. A
  // plant whose E is zero needs only 1.
  std::optional<int> frames{};
  std::optional<Shape> shape{};
  List profile{};  // In place of a shape.
};

// The fault's value in each frame, oldest first.
absl::StatusOr<Vector> ResolveProfile(const Plant& plant, const Window& window);

// The indices of candidates, in the plant's order. Unless one is named so, "all" means all.
absl::StatusOr<std::vector<int>> FindCandidates(const Plant& plant, const Names& names);

// Refuses a job that would hold more numbers or do more arithmetic than is allowed.
absl::Status CheckJobSize(double numbers, double operations, Index frames);

}  // namespace faultline
