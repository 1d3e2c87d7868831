#include "core/analyze/exact_search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/analyze/cover_program.h"
#include "core/analyze/greedy_search.h"

namespace faultline {
namespace {

// Rounds of cuts in a branch. The root has one for each candidate, and a whole set has more.
constexpr int kRounds = 1;
constexpr int kWholeRounds = 50;
// Of what is required: the least violation for which a fractional set is cut off.
constexpr double kViolation = 0.01;
// A small search is over before a greedy one would be, so those wait for so many branches. With
// many candidates, the quicker follows the root.
constexpr int64_t kBranchesBeforeGreedy = 200;
constexpr Index kManyCandidates = 40;
// Beyond about this many bytes of open branches, the search goes depth first.
constexpr size_t kMostBytes = 64 << 20;

// The largest amount that every cost is a multiple of, or 0.
double Granularity(const Vector& costs) {
  for (int decimals = 0; decimals <= 6; ++decimals) {
    const Vector scaled = costs * std::pow(10, decimals);
    if (scaled.size() == 0 || scaled.maxCoeff() > 1e12) break;
    if (((scaled.array() - scaled.array().round()).abs() > 1e-13 * scaled.array()).any()) continue;
    int64_t divisor = 0;
    for (const double cost : scaled) divisor = std::gcd(divisor, std::llround(cost));
    return static_cast<double>(divisor) / std::pow(10, decimals);
  }
  return 0;
}

struct Branch {
  std::vector<int8_t> limits;  // Per candidate: 0, 1, or -1 while it is open.
  double bound = 0;
  // The candidate that was last decided, and how far that moved it.
  Index decided = -1;
  double moved = 0;

  bool operator<(const Branch& other) const { return bound > other.bound; }
};

class Search {
 public:
  Search(Pairs& pairs, const SearchOptions& options, Supervisor& supervisor)
      : pairs_(pairs),
        options_(options),
        supervisor_(supervisor),
        costs_(pairs.costs()),
        step_(Granularity(costs_)),
        program_(costs_, supervisor),
        cost_(2 * costs_.sum() + 1),
        lower_(costs_.size()),
        upper_(costs_.size()),
        rises_(Matrix::Zero(costs_.size(), 2)),
        trials_(rises_) {}

  SearchResult Run() {
    if (IsHopeless()) return {.set = {}, .proved = true};
    const std::optional<Vector> largest = LargestSet(pairs_);
    if (largest) Accept(*largest);
    for (const Vector& seed : options_.seeds) {
      if (pairs_.Meets(seed)) Accept(seed);
    }
    const bool only_root = options_.greedy && largest;
    stack_.push_back({std::vector<int8_t>(costs_.size(), -1)});
    for (int64_t count = 0; !stack_.empty() || !heap_.empty(); ++count) {
      const int64_t late = only_root ? 0 : kBranchesBeforeGreedy;
      if (largest && count == (costs_.size() > kManyCandidates ? std::min<int64_t>(late, 1) : late))
        TryGreedily(*largest, Sight::kFar);
      if (largest && count == late) TryGreedily(*largest, Sight::kNear);
      if ((count > 0 && only_root) || stop_()) break;
      keeps_set_ = only_root;
      Explore(Next());
      if (count == 0 && largest && !only_root && costs_.size() > kManyCandidates) RoundUp(*largest);
    }
    if (best_ && !only_root && (costs_.array() == 0).any()) Trim(pairs_, *best_, stop_);
    if (best_) cost_ = costs_.dot(*best_);
    const double bound = LowerBound();
    const bool proved = bound > Cutoff();
    return {best_, proved && best_ ? cost_ : bound, proved};
  }

 private:
  // Whether a pair that every set has falls short even with all candidates.
  bool IsHopeless() const {
    const Matrix& best = pairs_.best();
    for (Index column = 0; column < best.cols(); ++column) {
      for (Index row = 0; row < best.rows(); ++row) {
        if (pairs_.RowOwner(row) < 0 && pairs_.ColumnOwner(column) < 0 &&
            pairs_.IsShort(best(row, column), row, column))
          return true;
      }
    }
    return false;
  }

  // A branch with a bound above this holds no cheaper set.
  double Cutoff() const { return cost_ - std::max(step_ * (1 - 1e-6), 1e-9 * cost_ + 1e-300); }

  double LowerBound() const {
    double bound = heap_.empty() ? cost_ : std::min(cost_, heap_[0].bound);
    for (const Branch& branch : stack_) bound = std::min(bound, branch.bound);
    if (exploring_) bound = std::min(bound, *exploring_);
    return step_ > 0 ? std::ceil(bound / step_ - 1e-6) * step_ + 0.0 : bound;
  }

  bool Stop() {
    const double seconds = supervisor_.Seconds();
    if (seconds > reported_ + 0.02) {
      reported_ = seconds;
      supervisor_.Report({std::min(seconds / options_.whole, 1.0),
                          best_ ? std::optional(cost_) : std::nullopt, LowerBound()});
    }
    return seconds >= options_.until || supervisor_.Cancelled();
  }

  void Accept(const Vector& set) {
    if (best_ && (keeps_set_ || costs_.dot(set) > cost_)) return;
    best_ = set;
    cost_ = costs_.dot(set);
  }

  // Within an exact search, it gets a quarter of the time that is left.
  void TryGreedily(const Vector& allowed, Sight sight) {
    const double now = supervisor_.Seconds();
    const double until = now + (options_.until - now) / (options_.greedy ? 1 : 4);
    Accept(SearchGreedily(pairs_, allowed, sight,
                          [&] { return Stop() || supervisor_.Seconds() >= until; }));
  }

  // A quick set, for a search that may be stopped early: ever more of the sensors that the bound
  // has most use for.
  void RoundUp(const Vector& allowed) {
    if (program_.point().size() == 0 || program_.point().hasNaN()) return;
    const Vector use = program_.point() - program_.reduced_costs().cwiseMax(0);
    std::vector<Index> order(costs_.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return use[a] > use[b]; });
    Vector set = Vector::Zero(costs_.size());
    double next = std::max(program_.point().sum(), 1.0);
    for (const Index s : order) {
      set[s] = allowed[s];
      if (set.sum() < next) continue;
      if (pairs_.Meets(set)) return Accept(set);
      next *= 1.5;
    }
  }

  // Goes on down the last branch, and when that ends, takes the one with the least bound.
  Branch Next() {
    if (stack_.empty()) std::pop_heap(heap_.begin(), heap_.end());
    std::vector<Branch>& source = stack_.empty() ? heap_ : stack_;
    Branch branch = std::move(source.back());
    source.pop_back();
    return branch;
  }

  void Explore(Branch branch) {
    for (Index s = 0; s < costs_.size(); ++s) {
      lower_[s] = branch.limits[s] == 1 ? 1 : 0;
      upper_[s] = branch.limits[s] == 0 ? 0 : 1;
    }
    const double before = branch.bound;
    if (before > Cutoff()) return;
    const double bound = Tighten(branch);
    exploring_.reset();
    if (branch.decided >= 0) {
      const Index side = branch.limits[branch.decided] == 0 ? 0 : 1;
      rises_(branch.decided, side) += (std::min(branch.bound, cost_) - before) / branch.moved;
      ++trials_(branch.decided, side);
    }
    if (branch.bound <= Cutoff()) Split(std::move(branch), bound);
  }

  // Raises the branch's bound by adding cuts. Returns the programme's own last bound.
  double Tighten(Branch& branch) {
    const int rounds = branch.decided < 0 ? static_cast<int>(costs_.size()) : kRounds;
    for (int round = 0;; ++round) {
      const double bound = program_.Solve(lower_, upper_, Cutoff());
      exploring_ = branch.bound = std::max(branch.bound, bound);
      point_ = program_.point().cwiseMax(lower_).cwiseMin(upper_);
      if (branch.bound > Cutoff() || round >= rounds + kWholeRounds || stop_()) return bound;
      whole_ = point_.array().round();
      if (((point_ - whole_).array().abs() > CoverProgram::kTolerance).any()) {
        if (round >= rounds || !Cut(false)) return bound;
        continue;
      }
      point_ = whole_;
      if (Cut(true)) continue;
      if (!pairs_.Meets(whole_)) {
        CutOffWhole();
        continue;
      }
      if (keeps_set_) return bound;
      Trim(pairs_, whole_, stop_);
      Accept(whole_);
      return bound;
    }
  }

  // Adds cuts that `point_` violates, and returns whether there were any.
  bool Cut(bool whole) {
    const double violation = whole ? CoverProgram::kTolerance : kViolation;
    return pairs_.VisitBounds(point_, [&](PairBound& bound) {
      double lacking = 1 - bound.base;
      if (const int own = bound.owners[0]; own >= 0) lacking -= std::exchange(bound.gains[own], 0);
      const bool added = AddCut(bound, lacking, violation);
      const double had = bound.gains.dot(point_);
      if (!whole || had == 0) return added;
      // Even with all of this set, the other sensors must make up what it lacks.
      bound.gains = (point_.array() > 0).select(0, bound.gains);
      return AddCut(bound, lacking - had, violation) || added;
    });
  }

  bool AddCut(const PairBound& bound, double lacking, double violation) {
    if (!(lacking > 1e-9)) return false;
    // No sensor can make up more than all of it.
    cut_ = (bound.gains / lacking).cwiseMin(1);
    double limit = 1 - 1e-9;
    for (const int owner : bound.owners) {
      if (owner < 0) continue;
      cut_[owner] -= 1;
      limit -= 1;
    }
    if (!(cut_.dot(point_) < limit - violation)) return false;
    program_.Add(cut_, limit);
    return true;
  }

  // A set must gain a sensor that `whole_` lacks, or lose one that brings a fault.
  void CutOffWhole() {
    cut_ = 1 - whole_.array();
    for (Index row = 0; row < pairs_.best().rows(); ++row) {
      const int owner = pairs_.RowOwner(row);
      if (owner >= 0 && whole_[owner] > 0) cut_[owner] = -1;
    }
    program_.Add(cut_, 1 + cut_.cwiseMin(0).sum());
  }

  // The open candidate whose two branches have been raising the bound most, or -1.
  Index Choose(const Branch& branch) const {
    const Eigen::Array2d usual =
        (rises_.colwise().sum().array() + 1e-9 * cost_) / (trials_.colwise().sum().array() + 1e-9);
    Index chosen = -1;
    double best = -1;
    for (Index s = 0; s < costs_.size(); ++s) {
      if (branch.limits[s] >= 0) continue;
      const auto rise = [&](Index side) {
        return (rises_(s, side) + usual[side]) / (trials_(s, side) + 1);
      };
      const double score = rise(0) * point_[s] * rise(1) * (1 - point_[s]);
      if (score > best) std::tie(best, chosen) = std::pair(score, s);
    }
    return chosen;
  }

  void Split(Branch branch, double bound) {
    for (Index s = 0; s < costs_.size(); ++s) {
      const double reduced = program_.reduced_costs()[s];
      if (branch.limits[s] < 0 && bound + std::abs(reduced) > Cutoff())
        branch.limits[s] = reduced > 0 ? 0 : 1;
    }
    branch.decided = Choose(branch);
    if (branch.decided < 0) {
      for (Index s = 0; s < costs_.size(); ++s) point_[s] = branch.limits[s] == 1 ? 1 : 0;
      if (!pairs_.Meets(point_)) return;
      // A set that may not be taken still bounds the cost.
      if (keeps_set_) return stack_.push_back(std::move(branch));
      return Accept(point_);
    }
    const double share = point_[branch.decided];
    Branch without = branch;
    without.limits[branch.decided] = 0;
    without.moved = std::max(share, 0.01);
    if (heap_.size() * (sizeof(Branch) + costs_.size()) < kMostBytes) {
      heap_.push_back(std::move(without));
      std::push_heap(heap_.begin(), heap_.end());
    } else {
      stack_.push_back(std::move(without));
    }
    branch.limits[branch.decided] = 1;
    branch.moved = std::max(1 - share, 0.01);
    stack_.push_back(std::move(branch));
  }

  Pairs& pairs_;
  const SearchOptions options_;
  Supervisor& supervisor_;
  const std::function<bool()> stop_ = [this] { return Stop(); };
  const Vector costs_;
  const double step_;
  CoverProgram program_;

  std::optional<Vector> best_;
  double cost_;             // Its cost. Until there is one: more than any set costs.
  bool keeps_set_ = false;  // It is the greedy search's, and stays.
  std::vector<Branch> heap_, stack_;
  std::optional<double> exploring_;  // The bound of a branch that is in neither.
  double reported_ = 0;

  Vector lower_, upper_, point_, whole_, cut_;
  // Per candidate, without and with it: the sum of the bound's rises per unit moved, and how many.
  Matrix rises_, trials_;
};

}  // namespace

SearchResult SearchSensors(Pairs& pairs, const SearchOptions& options, Supervisor& supervisor) {
  return Search(pairs, options, supervisor).Run();
}

}  // namespace faultline
