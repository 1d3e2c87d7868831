// The Verdict's rules for a finding that is in no incident yet.
#include <algorithm>
#include <cmath>

#include "core/diagnose/verdict.h"
#include "core/diagnose/verdict_rules.h"

namespace faultline {
namespace {

// Whether the fault is one of the best minimal candidate's own.
bool IsAmong(const Finding& sets, const Candidate& fault) {
  return sets.best().Is(fault) ||
         std::any_of(sets.companions->begin(), sets.companions->end(), [&](const Candidate& other) {
           return other.GoesWith(0) && !other.elsewhere && other.Is(fault);
         });
}

}  // namespace

void Verdict::PlaceFact(const Link& link) {
  const Finding& fact = *link.finding;
  const Candidate& fault = fact.best();
  const auto is_likelier = [&](const Link& other) {
    return other.finding != nullptr && other.finding->claim != Finding::kFact &&
           other.finding->support > fact.support;
  };
  const bool pulse = fact.support > kBeyondLag && IsPulse();
  if (fault.kind == FaultKind::kNoise &&
      (pulse || std::any_of(incidents_.loose().begin(), incidents_.loose().end(), is_likelier)))
    return incidents_.Dismiss(link);
  Incident* home =
      incidents_.Newest(Finding::kFit, [&](const Incident& open) { return YieldsTo(open, fact); });
  if (home != nullptr) return incidents_.Attach(*home, link);

  // Noise on a second sensor is found only once the filter allows for the first.
  home = incidents_.Newest(Finding::kFact, [&](const Incident& open) {
    const Finding* first = incidents_.First(open, Finding::kFact);
    if (first == nullptr || first->best().kind != fault.kind) return false;
    return std::abs(first->best().onset - fault.onset) <= kSameOnset ||
           (fault.kind == FaultKind::kNoise && fault.onset <= open.opened + kYouth);
  });
  const auto is_symptom = [&](const Incident& open) {
    if (!open.IsOpen() || &open == home || !HasMisled(fault)) return false;
    const bool same_channel = BestOf(open).channel == fault.channel;
    if (fault.kind == FaultKind::kStuck && same_channel && open.alarm.companions.empty()) {
      return BestOf(open).kind == FaultKind::kNoise ||
             (BestOf(open).kind != FaultKind::kMissing && open.opened >= fault.onset - kYouth);
    }
    const int64_t lead = fault.kind == FaultKind::kNoise ? kNoiseLead : 0;
    return open.lead != Finding::kFact && open.opened >= fault.onset - lead;
  };
  Incident* oldest = nullptr;
  for (Incident& incident : incidents_.all()) {
    if (is_symptom(incident) && (oldest == nullptr || incident.opened < oldest->opened))
      oldest = &incident;
  }
  for (Incident& incident : incidents_.all()) {
    if (!is_symptom(incident)) continue;
    incidents_.DismissIf([&](const Link& other) { return other.incident == &incident; });
    if (home != nullptr || &incident != oldest) incident.End();
  }
  if (home == nullptr) home = oldest != nullptr ? oldest : incidents_.Open(Finding::kFact);
  if (home == nullptr) home = incidents_.Newest(Finding::kFact, AnyIncident);
  if (home == nullptr) return;
  incidents_.Attach(*home, link);
  TakeOver(*home, fact);
}

// The filter has known all along of a sensor that is missing.
bool Verdict::HasMisled(const Candidate& fact) const {
  return fact.kind != FaultKind::kMissing || !plant_.IsSensor(fact.channel);
}

// A dead sensor may well repeat its zero, and then the plant's own name for that is the better.
bool Verdict::YieldsTo(const Incident& incident, const Finding& fact) const {
  const Finding* fit = incidents_.First(incident, Finding::kFit);
  return fact.best().kind == FaultKind::kStuck && fit != nullptr &&
         fit->best().kind == FaultKind::kGain && fit->best().channel == fact.best().channel &&
         contest_.IsExact(CaseOf(*fit));
}

void Verdict::TakeOver(Incident& incident, const Finding& fact) {
  incident.lead = Finding::kFact;
  incident.refuted = incident.for_good = false;
  if (!HasMisled(fact.best())) return;
  incidents_.DismissIf([&](const Link& link) {
    return link.finding->claim != Finding::kFact &&
           (link.incident == nullptr || link.incident == &incident);
  });
  Concede(fact.best().onset);
  contest_.ForgetSteps();
}

void Verdict::PlaceCases() {
  // Those that wait stand or fall together, as each was fitted with the others allowed for.
  double support = -kInfinity;
  int64_t onset = frame_ + 1;
  for (const Link& link : incidents_.loose()) {
    if (link.finding == nullptr || link.source != Incidents::kContest) continue;
    const Case& fit = CaseOf(*link.finding);
    const auto awaits = [&](const Incident& open) {
      return incidents_.First(open, Finding::kFit) == nullptr && open.spoken_at < frame_ - 1 &&
             Mentions(fit.candidates, BestOf(open));
    };
    if (Incident* home = incidents_.Newest(Finding::kFit, awaits)) {
      incidents_.Attach(*home, link);
    } else if (contest_.IsExact(fit)) {
      PlaceCase(link, false);
    } else if (IsCredible(fit)) {
      support = std::max(support, fit.support);
      onset = std::min(onset, fit.best().onset);
    }
  }
  if (onset > frame_ || IsContested(onset, support)) return;
  if (restless_ && support < kBeyondLag && incidents_.Newest(Finding::kFit, AnyIncident) != nullptr)
    return;
  const auto outweighs = [&](const Link& link) {
    return link.finding != nullptr && IsHint(link) && link.finding->best().fault < 0 &&
           link.finding->best().channel >= 0 && link.finding->support > support + kOutweighing &&
           std::abs(link.finding->best().onset - onset) <= kYouth;
  };
  const bool outweighed =
      std::any_of(incidents_.links().begin(), incidents_.links().end(), outweighs) ||
      std::any_of(incidents_.loose().begin(), incidents_.loose().end(), outweighs);
  for (const Link& link : incidents_.loose()) {
    if (Waits(link)) PlaceCase(link, outweighed);
  }
}

void Verdict::PlaceCase(const Link& link, bool outweighed) {
  const Case& fit = CaseOf(*link.finding);
  const Candidate& fault = fit.best();
  const bool unexplained = outweighed || IsPoor(fit);
  Incident* home = incidents_.Newest(Finding::kHint, [&](const Incident& open) {
    // A plain fault that comes long after an unknown one has settled is a fault of its own.
    if (fit.support > kBeyondLag && !restless_ && fault.onset > open.settled + kYouth &&
        !Mentions(open.alarm.candidates, fault))
      return false;
    return open.refuted || unexplained || BestOf(open).channel < 0 ||
           fault.onset <= open.opened + kSameOnset || Mentions(open.alarm.candidates, fault);
  });
  // The longer a fault took to find, the less is known of its onset.
  const auto began_together = [&](const Incident& open) {
    const Finding* first = incidents_.First(open, Finding::kFit);
    if (first == nullptr) return false;
    const int64_t delay =
        std::max(fit.opened - fault.onset, CaseOf(*first).opened - first->best().onset);
    return std::abs(first->best().onset - fault.onset) <=
           std::clamp(delay / 2, kSameOnset, kYouth / 2);
  };
  // Steps that imitate a set of faults need not begin together.
  const auto completes = [&](const Incident& open) {
    const Finding* sets = incidents_.Sets(open);
    return sets != nullptr && (open.disputed || IsAmong(*sets, fault));
  };
  if (home == nullptr) home = incidents_.Newest(Finding::kFit, began_together);
  if (home == nullptr) home = incidents_.Newest(Finding::kFit, completes);
  if (home == nullptr) home = incidents_.Open(Finding::kFit);
  if (home == nullptr) return;
  incidents_.Attach(*home, link);
  if (home->refuted || unexplained || incidents_.Count(*home, Finding::kFit) >= kTooManyCases)
    return Refute(*home, outweighed);
  Accept(*home, fault.onset);
}

void Verdict::Accept(Incident& incident, int64_t onset) {
  incident.lead = Finding::kFit;
  incident.refuted = false;
  incidents_.DismissIf([&](const Link& link) {
    if (!IsHint(link) || HasSets(link) || (link.incident != nullptr && link.incident != &incident))
      return false;
    if (Mentions(incident.alarm.candidates, link.finding->best()))
      incident.alarm.detectors.set(link.source);
    return true;
  });
  Concede(onset);
}

void Verdict::PlaceHint(const Link& link) {
  const Finding& hint = *link.finding;
  const Candidate& fault = hint.best();
  const bool echo = hint.claim == Finding::kEcho;
  if (IsRounding(fault)) return incidents_.Dismiss(link);
  const auto mentioned = [&](const Incident& open) {
    return std::any_of(hint.candidates.begin(), hint.candidates.end(), [&](const Candidate& one) {
      return Mentions(open.alarm.candidates, one) || Mentions(open.alarm.companions, one);
    });
  };
  if (Incident* seen = incidents_.Newest(Finding::kFit, mentioned)) {
    if (!Mentions(seen->alarm.candidates, fault)) return incidents_.Dismiss(link);
    seen->alarm.detectors.set(link.source);
    // A sensor whose fault is erratic is better left out than followed, which an echo can do.
    return echo && contest_.recent_steps() > kErratic ? incidents_.Attach(*seen, link)
                                                      : incidents_.Dismiss(link);
  }
  Incident* fitted = incidents_.Newest(Finding::kFit, AnyIncident);
  if (fitted != nullptr && (echo || restless_)) return incidents_.Dismiss(link);
  const Finding* fit = fitted == nullptr ? nullptr : incidents_.First(*fitted, Finding::kFit);
  const bool poor = fit != nullptr && IsPoor(*fit);

  Incident* home = incidents_.Newest(Finding::kHint, [&](const Incident& open) {
    return echo || open.refuted || fault.channel < 0 || BestOf(open).kind == FaultKind::kUnknown ||
           fault.onset <= open.opened + kSameOnset || mentioned(open);
  });
  if (home != nullptr) return incidents_.Attach(*home, link);

  if (MustWait(hint)) return;
  // The fit is given time to catch up.
  if (fitted != nullptr && !poor && frame_ - fault.onset < kYouth) return;
  if (fitted != nullptr && fault.onset <= fitted->settled + kYouth) Refute(*(home = fitted), true);
  if (home == nullptr) home = incidents_.Open(Finding::kHint);
  if (home != nullptr) incidents_.Attach(*home, link);
}

void Verdict::PlaceSets(const Link& link) {
  const Finding& sets = *link.finding;
  const Candidate& fault = sets.best();
  const auto is_same = [&](const Incident& open) {
    return incidents_.Sets(open) == nullptr &&
           (std::abs(BestOf(open).onset - fault.onset) <= kYouth / 2 ||
            IsAmong(sets, BestOf(open)) || BestOf(open).kind == FaultKind::kUnknown);
  };
  Incident* home = incidents_.Newest(Finding::kFit, is_same);
  if (home == nullptr) home = incidents_.Newest(Finding::kHint, is_same);
  if (home != nullptr) return incidents_.Attach(*home, link);
  // Until it is assumed, a gain or a change of model looks like additive faults that come and go.
  const auto accounts = [&](const Incident& open) {
    return fault.fault < 0 || IsAmong(sets, BestOf(open)) ||
           (BestOf(open).kind != FaultKind::kBias && assumed_fault() < 0);
  };
  const auto is_cause = [&](const Incident& open) {
    return BestOf(open).kind != FaultKind::kMissing && is_same(open);
  };
  if (incidents_.Newest(Finding::kFit, accounts) != nullptr ||
      incidents_.Newest(Finding::kFact, is_cause) != nullptr)
    return incidents_.Dismiss(link);
  if (!MustWait(sets)) home = incidents_.Open(Finding::kHint);
  if (home != nullptr) incidents_.Attach(*home, link);
}

bool Verdict::MustWait(const Finding& hint) const {
  const auto waits = [&](const Link& other) { return Waits(other); };
  return std::any_of(incidents_.loose().begin(), incidents_.loose().end(), waits) ||
         IsContested(hint.best().onset, hint.support);
}

}  // namespace faultline
