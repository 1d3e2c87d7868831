// The minimal candidates: the smallest sets of faults that explain every test that has alarmed. And
// which of them fits the last window best, with each of its faults taken for a step.
#pragma once

#include <array>
#include <vector>

#include "core/detect/archive.h"
#include "core/detect/test_space.h"

namespace faultline {

inline constexpr int kMostFaultsTogether = 4;

struct MinimalCandidate {
  FaultSet faults = 0;
  bool examined = false;  // Its own tests have been tried, and have not refuted it.

  // From the last Rank. Twice the log-likelihood ratio against health, and for each fault in order:
  // the frame of the window in which it begins, and its size.
  double support = 0;
  std::array<Index, kMostFaultsTogether> starts{};
  std::array<double, kMostFaultsTogether> sizes{}, size_sds{};

  int count() const { return std::popcount(faults); }
  // Its support, less a charge for each fault.
  double merit() const { return support - 14 * count(); }
};

// The most minimal candidates that there can be.
double MostMinimalCandidates(Index faults, int max_faults);

class MinimalCandidates {
 public:
  // `space` must outlive this. Support up to `chance` may be noise. Only construction allocates.
  MinimalCandidates(const TestSpace& space, int max_faults, double chance);

  // Forgets every alarm, which leaves the empty set.
  void Reset() { all_.assign(1, {}); }
  // A test that is blind to these faults has alarmed, so one of the others is present.
  void Refute(FaultSet blind);

  // Empty if no set of up to `max_faults` will do.
  absl::Span<MinimalCandidate> all() { return absl::MakeSpan(all_); }
  absl::Span<const MinimalCandidate> all() const { return all_; }
  bool healthy() const { return all_.size() == 1 && all_[0].faults == 0; }

  // Fits each to `residuals`, which is parity z, leaving out what `maker` ignores. Faults in
  // `older` began before the window. The first is then the best of the smallest, which `named`
  // stays until another is plainly better. The rest follow by merit.
  void Rank(ConstVectorRef residuals, const TestMaker& maker, FaultSet older, FaultSet named);
  // Whether what the last Rank left unexplained, after this much support, could be noise.
  bool Fits(double support) const { return misfit_ - support <= noise_bound_; }

  void Transfer(Archive& archive);

 private:
  double Overlap(Index a, Index b) const;
  double Solve(MinimalCandidate& candidate, int count) const;
  void Fit(MinimalCandidate& candidate, FaultSet older) const;

  const TestSpace& space_;
  const int max_faults_;
  const double chance_;
  std::vector<MinimalCandidate> all_;
  std::vector<FaultSet> refuted_;

  Vector left_;     // The residuals, less what is ignored.
  Vector matches_;  // Per step: its product with those.
  Matrix hidden_;   // Per step: its part in each direction that is ignored.
  Index ignored_ = 0;
  double misfit_ = 0, noise_bound_ = 0;
};

}  // namespace faultline
