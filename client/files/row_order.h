// In what order a log's rows are, judged by their times.
#pragma once

#include <compare>
#include <cstddef>
#include <vector>

namespace faultline {

struct RowStamp {
  double time = 0;
  size_t hash = 0;  // Of the row's values.

  auto operator<=>(const RowStamp&) const = default;
};

enum class RowOrder {
  kOldestFirst,  // Also if the clock was set back, or started again.
  kNewestFirst,
  kMixed,  // Shuffled, or joined from parts in the wrong order.
};

struct OrderedSteps {
  RowOrder order = RowOrder::kOldestFirst;
  // From each time to the next, once they are in order. Repeated rows and lone wrong times make
  // none.
  std::vector<double> steps;
};

OrderedSteps JudgeOrder(std::vector<RowStamp> stamps, bool dated);

}  // namespace faultline
