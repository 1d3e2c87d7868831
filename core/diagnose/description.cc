#include "core/diagnose/description.h"

#include <algorithm>

namespace faultline {
namespace {

constexpr double kLoudnessFading = 0.97;
// An output is listed if it contributes this share of what the first does, and stays listed down to
// half of that. Another must contribute this much more to become the first.
constexpr double kListedShare = 0.3;
constexpr double kOvertaking = 1.5;
constexpr size_t kMostContributors = 4;

// The fewest faults that a likely minimal candidate has beyond those that were fitted, or -1 if
// none has all of those.
int CountUnfitted(const Alarm& fitted, const Finding& sets) {
  const auto was_fitted = [&](const Candidate& fault) {
    return fault.Is(fitted.candidates[0]) ||
           std::any_of(fitted.companions.begin(), fitted.companions.end(),
                       [&](const Candidate& other) { return other.Is(fault); });
  };
  int fewest = -1;
  for (size_t i = 0; i < sets.candidates.size(); ++i) {
    if (sets.candidates[i].probability * kListedOdds < sets.best().probability) continue;
    size_t found = was_fitted(sets.candidates[i]) ? 1 : 0;
    int unfitted = 1 - static_cast<int>(found);
    for (const Candidate& other : *sets.companions) {
      if (!other.GoesWith(i)) continue;
      found += was_fitted(other) ? 1 : 0;
      unfitted += was_fitted(other) || other.elsewhere ? 0 : 1;
    }
    if (found > fitted.companions.size() && (fewest < 0 || unfitted < fewest)) fewest = unfitted;
  }
  return fewest;
}

}  // namespace

Description::Description(const Plant& plant)
    : plant_(plant), contributions_(Vector::Ones(std::ssize(plant.outputs))) {}

void Description::Take(const Remainder& remainder) {
  // Scaled down as a whole, so that a wild frame keeps its proportions and is soon forgotten.
  const double peak = remainder.scores().cwiseAbs2().maxCoeff();
  const double weight = (1 - kLoudnessFading) * (peak > 100 ? 100 / peak : 1);
  contributions_ = kLoudnessFading * contributions_ + weight * remainder.scores().cwiseAbs2();
}

int Description::Loudest() const {
  Index output = 0;
  contributions_.maxCoeff(&output);
  return plant_.ChannelOfOutput(output);
}

void Description::Describe(Incident& incident, const Incidents& incidents) const {
  const absl::Span<const Incidents::Link> links = incidents.links();
  Alarm& alarm = incident.alarm;
  bool first = true;
  for (const Incidents::Link& link : links) {
    if (link.incident != &incident) continue;
    if (link.source == Incidents::kContest) {
      alarm.detectors |= static_cast<const Case*>(link.finding)->detectors;
    } else {
      alarm.detectors.set(link.source);
    }
    if (link.finding->claim != incident.lead || incident.lead == Finding::kHint) continue;
    if (std::exchange(first, false)) {
      alarm.candidates = link.finding->candidates;
      alarm.companions.clear();
    } else if (std::ssize(alarm.companions) < plant_.channels()) {
      alarm.companions.push_back(link.finding->best());
    }
  }
  const Finding* sets = incidents.Sets(incident);
  const bool named = sets != nullptr && sets->best().fault >= 0;
  bool sets_speak = named && incident.lead == Finding::kHint;
  if (!first) {
    const bool compared =
        named && incident.lead == Finding::kFit && alarm.candidates[0].kind == FaultKind::kBias;
    const int unfitted = compared ? CountUnfitted(alarm, *sets) : 0;
    incident.disputed = unfitted < 0;
    // A lone fault that both have found is better measured by its fit.
    sets_speak = compared && (unfitted != 0 || !alarm.companions.empty());
  }
  if (!first || incident.lead == Finding::kHint) incident.by_sets = sets_speak;
  if (sets_speak) {
    alarm.candidates = sets->candidates;
    alarm.companions = *sets->companions;
  } else if (incident.lead == Finding::kHint) {
    std::erase_if(alarm.companions,
                  [&](const Candidate& other) { return sets != nullptr && other.goes_with >= 0; });
    DescribeByHints(incident, links);
  }
}

void Description::DescribeByHints(Incident& incident,
                                  absl::Span<const Incidents::Link> links) const {
  Alarm& alarm = incident.alarm;
  const int64_t onset = alarm.candidates[0].onset;
  // An echo that points at a sensor has shown that the others agree without it.
  const Finding* pointing = nullptr;
  bool any = false;
  bool dissent = false;
  for (const Incidents::Link& link : links) {
    if (link.incident != &incident) continue;
    any = true;
    const Finding& finding = *link.finding;
    if (finding.claim > Finding::kHint) continue;
    if (finding.best().channel < 0 && finding.best().fault < 0) {
      dissent = dissent || (finding.claim == Finding::kEcho && incident.refuted);
    } else if (pointing == nullptr || finding.claim == Finding::kEcho) {
      pointing = &finding;
    }
  }
  // The listed faults have had their chance.
  if (pointing != nullptr && incident.refuted && pointing->best().fault >= 0) pointing = nullptr;
  if (pointing == nullptr || dissent) {
    if (any) ListContributors(onset, alarm);
    return;
  }
  alarm.candidates = pointing->candidates;
  alarm.companions.clear();
  for (Candidate& candidate : alarm.candidates) candidate.onset = std::min(candidate.onset, onset);
}

void Description::ListContributors(int64_t onset, Alarm& alarm) const {
  const auto excess = [&](int channel) {
    return contributions_[channel - plant_.ChannelOfOutput(0)] - 1;
  };
  Candidate first{.channel = Loudest(), .onset = onset};
  const double most = excess(first.channel);
  const Candidate before = alarm.candidates[0];
  if (before.kind != FaultKind::kUnknown || before.channel < 0) {
    alarm.companions.clear();
  } else if (most < 1) {
    return;
  } else if (kOvertaking * excess(before.channel) > most) {
    first.channel = before.channel;
  }
  alarm.candidates.assign(1, first);

  std::vector<Candidate>& others = alarm.companions;
  std::erase_if(others, [&](const Candidate& other) {
    return other.channel == first.channel || excess(other.channel) < kListedShare / 2 * most;
  });
  for (int channel = plant_.ChannelOfOutput(0); channel < plant_.channels(); ++channel) {
    const Candidate other{.channel = channel, .onset = onset};
    if (channel != first.channel && excess(channel) > std::max(kListedShare * most, 1.0) &&
        !Mentions(others, other))
      others.push_back(other);
  }
  std::sort(others.begin(), others.end(), [&](const Candidate& a, const Candidate& b) {
    return std::pair(-excess(a.channel), a.channel) < std::pair(-excess(b.channel), b.channel);
  });
  others.resize(std::min(others.size(), kMostContributors - 1));
}

}  // namespace faultline
