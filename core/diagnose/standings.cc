#include "core/diagnose/standings.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

// Sums fade at this rate a frame.
constexpr double kFading = 0.9;
// Keeping them within this range of the best detector's lets one that fell behind catch up.
constexpr double kStandingRange = 300;
// The excess is too large at this many deviations.
constexpr double kPoorFit = 8;

}  // namespace

void Standings::Update(const Observation& observation, absl::Span<const Evidence* const> evidence) {
  const HealthyFilter& filter = observation.filter;
  const int measured = filter.measured();
  const double too_large = kPoorFit / std::sqrt(1 - kFading * kFading);
  double best = -kInfinity;
  for (size_t i = 0; i < evidence.size(); ++i) {
    // Capped, so that one wild frame is forgotten as quickly as any other that fits badly.
    excess_[i] =
        kFading * excess_[i] +
        std::min((evidence[i]->misfit - measured) / std::sqrt(2.0 * measured), 3 * kPoorFit);
    streaks_[i] = excess_[i] < too_large ? std::max<int64_t>(streaks_[i], 0) + 1
                                         : std::min<int64_t>(streaks_[i], 0) - 1;
    sums_[i] = kFading * sums_[i] + evidence[i]->log_likelihood;
    best = std::max(best, sums_[i]);
  }
  for (size_t i = 0; i < evidence.size(); ++i)
    sums_[i] = std::max(sums_[i] - best, -kStandingRange);
  for (const auto& [entrant, whitened] :
       {std::pair{kFilter, &filter.whitened()}, {kRemainder, &observation.remainder.whitened()}}) {
    const double log_likelihood = filter.LogLikelihood(whitened->squaredNorm());
    sums_[entrant] = std::clamp(kFading * sums_[entrant] + log_likelihood - best, -kStandingRange,
                                kStandingRange);
  }
}

void Standings::Transfer(Archive& archive, int detectors) {
  archive.Transfer(sums_[kFilter]);
  archive.Transfer(sums_[kRemainder]);
  for (int detector = 0; detector < detectors; ++detector) {
    archive.Transfer(sums_[detector]);
    archive.Transfer(excess_[detector]);
    archive.Transfer(streaks_[detector]);
  }
}

}  // namespace faultline
