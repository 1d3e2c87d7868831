#include "core/detect/minimal_candidates.h"

#include <algorithm>
#include <cmath>

#include "core/detect/test_bank.h"
#include "core/math/distributions.h"
#include "core/math/in_place.h"

namespace faultline {
namespace {

// The lead in support that renames an alarm.
constexpr double kOvertaking = 2;

}  // namespace

// No set of them holds another, so by Sperner's argument they are no more than the sets of one
// size.
double MostMinimalCandidates(Index faults, int max_faults) {
  double most = 1;
  for (int size = 1; size <= max_faults; ++size)
    most = std::max(most, most * static_cast<double>(faults - size + 1) / size);
  return std::round(most);
}

MinimalCandidates::MinimalCandidates(const TestSpace& space, int max_faults, double chance)
    : space_(space),
      max_faults_(max_faults),
      chance_(chance),
      left_(space.parity.rows()),
      matches_(space.steps.cols()),
      hidden_(space.parity.rows(), space.steps.cols()) {
  all_.reserve(static_cast<size_t>(MostMinimalCandidates(space.count(), max_faults)));
  refuted_.reserve(all_.capacity());
  Reset();
}

void MinimalCandidates::Refute(FaultSet blind) {
  refuted_.clear();
  for (const MinimalCandidate& candidate : all_) {
    if (Holds(blind, candidate.faults) && candidate.count() < max_faults_)
      refuted_.push_back(candidate.faults);
  }
  std::erase_if(all_,
                [&](const MinimalCandidate& candidate) { return Holds(blind, candidate.faults); });
  // Two sets that grow by a fault from outside `blind` cannot come to hold each other.
  const auto survivors = std::ssize(all_);
  for (const FaultSet faults : refuted_) {
    for (Index fault = 0; fault < space_.count(); ++fault) {
      const FaultSet larger = faults | Only(fault);
      const auto within = [&](const MinimalCandidate& other) {
        return Holds(larger, other.faults);
      };
      if (!Holds(blind, larger) && std::none_of(all_.begin(), all_.begin() + survivors, within))
        all_.push_back({larger});
    }
  }
}

double MinimalCandidates::Overlap(Index a, Index b) const {
  if (ignored_ == 0) return space_.overlaps(a, b);
  return space_.overlaps(a, b) - hidden_.col(a).head(ignored_).dot(hidden_.col(b).head(ignored_));
}

// Least squares for the candidate's first `count` faults. Returns the support.
double MinimalCandidates::Solve(MinimalCandidate& candidate, int count) const {
  Eigen::Matrix<double, kMostFaultsTogether, kMostFaultsTogether> storage;
  auto inverse = storage.topLeftCorner(count, count);
  std::array<Index, kMostFaultsTogether> steps{};
  FaultSet left = candidate.faults;
  for (int i = 0; i < count; ++i, left &= left - 1) {
    const int fault = std::countr_zero(left);
    steps[i] = fault * space_.frames + candidate.starts[i];
    for (int j = 0; j <= i; ++j) inverse(i, j) = inverse(j, i) = Overlap(steps[i], steps[j]);
    // A step that cannot be seen gets no size.
    inverse(i, i) +=
        1e-10 * (space_.overlaps(steps[i], steps[i]) + std::pow(space_.fault_scales[fault], 2)) +
        1e-200;
  }
  if (InvertDefinite(inverse) >= 0) return 0;
  double support = 0;
  for (int i = 0; i < count; ++i) {
    candidate.sizes[i] = 0;
    for (int j = 0; j < count; ++j) candidate.sizes[i] += inverse(i, j) * matches_[steps[j]];
    candidate.size_sds[i] = std::sqrt(inverse(i, i));
    support += candidate.sizes[i] * matches_[steps[i]];
  }
  return support;
}

// Tries each start for all new faults together, and then for each in turn.
void MinimalCandidates::Fit(MinimalCandidate& candidate, FaultSet older) const {
  const int count = candidate.count();
  const auto search = [&](FaultSet moving) {
    std::array<Index, kMostFaultsTogether> best = candidate.starts;
    double most = -1;
    for (Index start = 0; start < space_.frames && moving != 0; ++start) {
      int i = 0;
      ForEach(candidate.faults, [&](Index fault) {
        if (Holds(moving, Only(fault))) candidate.starts[i] = start;
        ++i;
      });
      const double support = Solve(candidate, count);
      if (support > most * (1 + 1e-9)) std::tie(most, best) = std::pair(support, candidate.starts);
    }
    candidate.starts = best;
  };
  const FaultSet fresh = candidate.faults & ~older;
  candidate.starts = {};
  search(fresh);
  if (std::popcount(fresh) > 1) ForEach(fresh, [&](Index fault) { search(Only(fault)); });
  candidate.support = Solve(candidate, count);
}

void MinimalCandidates::Rank(ConstVectorRef residuals, const TestMaker& maker, FaultSet older,
                             FaultSet named) {
  const auto ignored = maker.ignored();
  ignored_ = ignored.cols();
  left_ = residuals;
  for (Index j = 0; j < ignored_; ++j) left_ -= ignored.col(j).dot(left_) * ignored.col(j);
  misfit_ = left_.squaredNorm();
  noise_bound_ = ChiSquareBound(static_cast<double>(left_.size() - ignored_)) + 1e-8 * misfit_;
  if (all_.empty()) return;
  matches_.setZero();
  AddTransposedProduct(space_.steps, left_, matches_);
  hidden_.topRows(ignored_).setZero();
  for (Index j = 0; ignored_ > 0 && j < hidden_.cols(); ++j)
    AddTransposedProduct(ignored, space_.steps.col(j), hidden_.col(j).head(ignored_));

  // While the named faults stand and are old, so is whatever might be there in their place. A fresh
  // step would only be fitted to their end.
  const auto is_named = [&](const MinimalCandidate& candidate) {
    return candidate.faults == named;
  };
  if (Holds(older, named) && std::any_of(all_.begin(), all_.end(), is_named)) older = ~FaultSet{0};
  for (MinimalCandidate& candidate : all_) Fit(candidate, older);
  std::sort(all_.begin(), all_.end(), [](const MinimalCandidate& a, const MinimalCandidate& b) {
    return std::pair(-a.merit(), a.faults) < std::pair(-b.merit(), b.faults);
  });
  auto best = std::min_element(all_.begin(), all_.end(),
                               [](const auto& a, const auto& b) { return a.count() < b.count(); });
  const auto before = std::find_if(all_.begin(), all_.end(), is_named);
  if (before != all_.end() && before->count() == best->count() &&
      !(best->support > std::max(before->support + kOvertaking, chance_) && Fits(best->support)))
    best = before;
  std::rotate(all_.begin(), best, best + 1);
}

void MinimalCandidates::Transfer(Archive& archive) {
  int count = static_cast<int>(all_.size());
  archive.Transfer(count, 0, static_cast<int>(MostMinimalCandidates(space_.count(), max_faults_)));
  all_.resize(count);
  for (MinimalCandidate& candidate : all_) {
    TransferSet(archive, candidate.faults, space_.count(), max_faults_);
    archive.Transfer(candidate.examined);
  }
}

}  // namespace faultline
