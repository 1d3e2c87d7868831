#include "core/analyze/greedy_search.h"

#include <algorithm>

namespace faultline {
namespace {

// A gain below this share of what the best sensor promises is a stall.
constexpr double kStall = 1e-3;
constexpr double kLookAhead = 0.1;

// The sensors of the set, by falling value, and in their own order among equals.
std::vector<Index> Ranked(const Vector& set, const Vector& values) {
  std::vector<Index> order;
  for (Index s = 0; s < set.size(); ++s) {
    if (set[s] > 0) order.push_back(s);
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return values[a] > values[b]; });
  return order;
}

// Per sensor: about the most that it can take off the shortfall, if each that is allowed and not in
// the set were bought by this share.
Vector Promises(Pairs& pairs, const Vector& set, const Vector& allowed, double share) {
  Vector promises = Vector::Zero(set.size());
  pairs.VisitBounds(set + share * (allowed - set), [&](const PairBound& bound) {
    promises += bound.gains.cwiseMin(std::max(1 - bound.base - bound.gains.dot(set), 0.0));
    return false;
  });
  // That share may be enough by itself.
  return share > 0 && promises.isZero(0)
             ? Promises(pairs, set, allowed, share > 1e-3 ? share / 4 : 0)
             : promises;
}

}  // namespace

std::optional<Vector> LargestSet(Pairs& pairs) {
  Vector set = Vector::Ones(pairs.costs().size());
  for (Matrix table = pairs.best();; table = pairs.Table(set)) {
    // A sensor that fails by itself must go. Of two that fail together, one is chosen.
    Vector kept = set;
    int shared = -1;
    for (Index column = 0; column < table.cols(); ++column) {
      for (Index row = 0; row < table.rows(); ++row) {
        if (!pairs.IsShort(table(row, column), row, column)) continue;
        const auto [low, high] = std::minmax({pairs.RowOwner(row), pairs.ColumnOwner(column)});
        if (high < 0) return std::nullopt;
        if (low < 0 || low == high) kept[high] = 0;
        shared = high;
      }
    }
    if (shared < 0) return set;
    if (kept == set) kept[shared] = 0;
    set = kept;
  }
}

void Trim(Pairs& pairs, Vector& set, const std::function<bool()>& stop) {
  for (const Index s : Ranked(set, pairs.costs())) {
    if (stop()) return;
    set[s] = 0;
    if (!pairs.Meets(set)) set[s] = 1;
  }
}

Vector SearchGreedily(Pairs& pairs, const Vector& allowed, Sight sight,
                      const std::function<bool()>& stop) {
  const Vector prices = pairs.costs().array() + 1e-9 * pairs.costs().sum() + 1e-100;
  Vector set = Vector::Zero(allowed.size());
  while (set != allowed) {
    if (stop()) return allowed;
    if (pairs.Meets(set)) break;
    const double shortfall = sight == Sight::kNear ? pairs.Shortfall(set, set) : 0;
    const Vector promises =
        Promises(pairs, set, allowed, sight == Sight::kFar ? kLookAhead : 0).cwiseQuotient(prices);
    const std::vector<Index> order = Ranked(allowed - set, promises);
    Index chosen = order[0];
    double best = kStall * promises[chosen];
    for (const Index s : order) {
      if (sight == Sight::kFar || (best > 0 && promises[s] <= best) || stop()) break;
      Vector larger = set;
      larger[s] = 1;
      const double gain = (shortfall - pairs.Shortfall(larger, set)) / prices[s];
      if (gain > best * (1 + 1e-9)) std::tie(best, chosen) = std::pair(gain, s);
    }
    set[chosen] = 1;
  }
  Trim(pairs, set, stop);
  return set;
}

}  // namespace faultline
