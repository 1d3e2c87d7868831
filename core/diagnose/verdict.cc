#include "core/diagnose/verdict.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

using Link = Incidents::Link;

// In twice the log likelihood: what each further fault of an explanation costs, and the lead by
// which a hint shows that no listed fault will do.
constexpr double kFurtherFault = 30;
constexpr double kOutweighing = 10;
// So many faults that begin together are likelier to be one that is not listed.
constexpr int kTooManyCases = 3;
// The rest are frames. A case is poor once it has failed to fit for this long.
constexpr int64_t kPoor = 6;
// Doubts that arise this soon after an incident has opened are about that incident.
constexpr int64_t kYouth = 40;
// A fit that has stood for this long is not just catching up with a fault that changes.
constexpr int64_t kCalm = 20;
// How much earlier than its estimated onset noise may have caused an incident.
constexpr int64_t kNoiseLead = 10;
// How long an incident waits for its findings to come back, or its lesser ones to end.
constexpr int64_t kLinger = 30;

bool IsHint(const Link& link) { return link.finding->claim <= Finding::kHint; }
const Case& CaseOf(const Finding& fit) { return static_cast<const Case&>(fit); }
const Candidate& BestOf(const Incident& incident) { return incident.alarm.candidates[0]; }

void Refute(Incident& incident, bool for_good) {
  incident.lead = Finding::kHint;
  incident.refuted = true;
  incident.for_good = incident.for_good || for_good;
}

}  // namespace

Verdict::Verdict(const Plant& plant, Detectors detectors, int predictors, int64_t first_id)
    : plant_(plant),
      detectors_(detectors),
      contest_(plant, detectors.first(predictors), detectors.size() > 1),
      incidents_(plant, detectors, contest_, first_id),
      description_(plant) {}

void Verdict::Update(const Observation& observation) {
  frame_ = observation.frame.number;
  contest_.Update(observation);
  description_.Take(observation.remainder);
  if (detectors_.size() > 1 && contest_.Covers()) {
    Concede(frame_);
    if (incidents_.Refresh(frame_)) {
      incidents_.DismissIf([](const Link& link) {
        return link.incident == nullptr &&
               (IsHint(link) || link.finding->best().kind == FaultKind::kNoise);
      });
    }
  } else if (!incidents_.Refresh(frame_)) {
    newest_leader_ = -1;
    contest_.Assume();
    return;
  }

  for (const Link& link : incidents_.loose()) {
    if (link.finding != nullptr && link.finding->claim == Finding::kFact) PlaceFact(link);
  }
  PlaceCases();
  for (const Link& link : incidents_.loose()) {
    if (link.finding != nullptr && IsHint(link)) PlaceHint(link);
  }
  for (Incident& incident : incidents_.all()) {
    if (incident.IsOpen()) Review(incident);
  }
  for (Incident& incident : incidents_.all()) {
    if (incident.IsOpen()) description_.Describe(incident, incidents_.links());
  }

  for (const Link& link : incidents_.loose()) {
    if (link.finding != nullptr) incidents_.Hold(link);
  }
  for (const Link& link : incidents_.links()) {
    const Finding::Claim claim = link.finding->claim;
    if (claim > link.incident->lead || (claim == Finding::kFit && link.incident->refuted))
      incidents_.Hold(link);
  }
  const Incident* newest = incidents_.Newest(Finding::kFit, [](const Incident&) { return true; });
  const Finding* fit = newest == nullptr ? nullptr : incidents_.First(*newest, Finding::kFit);
  newest_leader_ = fit == nullptr ? -1 : CaseOf(*fit).leader;
  contest_.Assume();
}

void Verdict::PlaceFact(const Link& link) {
  const Finding& fact = *link.finding;
  const Candidate& fault = fact.best();
  Incident* home =
      incidents_.Newest(Finding::kFit, [&](const Incident& open) { return YieldsTo(open, fact); });
  if (home != nullptr) return incidents_.Attach(*home, link);

  // Noise on a second sensor is found only once the filter allows for the first.
  home = incidents_.Newest(Finding::kFact, [&](const Incident& open) {
    const Finding* first = incidents_.First(open, Finding::kFact);
    if (first == nullptr || first->best().kind != fault.kind) return false;
    return std::abs(first->best().onset - fault.onset) <= kSameOnset ||
           (fault.kind == FaultKind::kNoise && fault.onset <= open.opened + kCalm);
  });
  const auto is_symptom = [&](const Incident& open) {
    if (!open.IsOpen() || &open == home) return false;
    const bool same_channel = BestOf(open).channel == fault.channel;
    if (fault.kind == FaultKind::kMissing) {
      return same_channel && !plant_.IsSensor(fault.channel) && open.lead == Finding::kFit &&
             open.opened >= fault.onset;
    }
    if (fault.kind == FaultKind::kStuck && same_channel && open.alarm.companions.empty())
      return BestOf(open).kind != FaultKind::kMissing;
    const int64_t lead = fault.kind == FaultKind::kNoise ? kNoiseLead : 0;
    return open.lead != Finding::kFact && open.opened >= fault.onset - lead;
  };
  Incident* oldest = nullptr;
  for (Incident& incident : incidents_.all()) {
    if (is_symptom(incident) && (oldest == nullptr || incident.opened < oldest->opened))
      oldest = &incident;
  }
  if (fault.kind != FaultKind::kMissing) {
    incidents_.DismissIf([&](const Link& other) {
      return other.incident != nullptr && is_symptom(*other.incident);
    });
    for (Incident& incident : incidents_.all()) {
      if (is_symptom(incident) && (home != nullptr || &incident != oldest)) End(incident);
    }
  }
  if (home == nullptr) home = oldest != nullptr ? oldest : incidents_.Open(Finding::kFact);
  if (home == nullptr)
    home = incidents_.Newest(Finding::kFact, [](const Incident&) { return true; });
  if (home == nullptr) return;
  incidents_.Attach(*home, link);
  TakeOver(*home, fact);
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
  // While an input is missing, its case goes on estimating what it has done.
  if (fact.best().kind == FaultKind::kMissing) return;
  incidents_.DismissIf([&](const Link& link) {
    return link.finding->claim != Finding::kFact &&
           (link.incident == nullptr || link.incident == &incident);
  });
  Concede(fact.best().onset);
}

void Verdict::PlaceCases() {
  // Those that wait stand or fall together, as each was fitted with the others allowed for.
  double support = kFurtherFault;
  int64_t onset = frame_ + 1;
  for (const Link& link : incidents_.loose()) {
    if (link.finding == nullptr || link.source != Incidents::kContest) continue;
    if (contest_.IsExact(CaseOf(*link.finding))) {
      PlaceCase(link, false);
    } else {
      support += link.finding->support - kFurtherFault;
      onset = std::min(onset, link.finding->best().onset);
    }
  }
  if (onset > frame_ || IsContested(onset, support)) return;
  const auto outweighs = [&](const Link& link) {
    return link.finding != nullptr && IsHint(link) && link.finding->best().fault < 0 &&
           link.finding->best().channel >= 0 && link.finding->support > support + kOutweighing &&
           std::abs(link.finding->best().onset - onset) <= kYouth;
  };
  const bool outweighed =
      std::any_of(incidents_.links().begin(), incidents_.links().end(), outweighs) ||
      std::any_of(incidents_.loose().begin(), incidents_.loose().end(), outweighs);
  for (const Link& link : incidents_.loose()) {
    if (link.finding != nullptr && link.source == Incidents::kContest) PlaceCase(link, outweighed);
  }
}

void Verdict::PlaceCase(const Link& link, bool outweighed) {
  const Case& fit = CaseOf(*link.finding);
  const Candidate& fault = fit.best();
  Incident* home = incidents_.Newest(Finding::kFact, [&](const Incident& open) {
    const auto is_its_input = [&](const Link& other) {
      return other.incident == &open && other.finding->best().kind == FaultKind::kMissing &&
             other.finding->best().channel == fault.channel;
    };
    return std::any_of(incidents_.links().begin(), incidents_.links().end(), is_its_input);
  });
  if (home != nullptr) return incidents_.Attach(*home, link);

  home = incidents_.Newest(Finding::kHint, [&](const Incident& open) {
    return open.refuted || BestOf(open).channel < 0 || fault.onset <= open.opened + kSameOnset ||
           Mentions(open.alarm.candidates, fault);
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
  if (home == nullptr) home = incidents_.Newest(Finding::kFit, began_together);
  if (home == nullptr) home = incidents_.Open(Finding::kFit);
  if (home == nullptr) return;
  incidents_.Attach(*home, link);
  if (home->refuted || outweighed || IsPoor(fit) ||
      incidents_.Count(*home, Finding::kFit) >= kTooManyCases)
    return Refute(*home, outweighed);
  Accept(*home, fault.onset);
}

void Verdict::Accept(Incident& incident, int64_t onset) {
  incident.lead = Finding::kFit;
  incident.refuted = false;
  incidents_.DismissIf([&](const Link& link) {
    if (!IsHint(link) || (link.incident != nullptr && link.incident != &incident)) return false;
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
  const auto any = [](const Incident&) { return true; };
  const auto mentioned = [&](const Incident& open) {
    return std::any_of(hint.candidates.begin(), hint.candidates.end(), [&](const Candidate& one) {
      return Mentions(open.alarm.candidates, one) || Mentions(open.alarm.companions, one);
    });
  };
  Incident* fitted = incidents_.Newest(Finding::kFit, any);
  if (Incident* seen = incidents_.Newest(Finding::kFit, mentioned)) {
    if (Mentions(seen->alarm.candidates, fault)) seen->alarm.detectors.set(link.source);
    return incidents_.Dismiss(link);
  }
  if (fitted != nullptr && echo) return incidents_.Dismiss(link);

  Incident* home = incidents_.Newest(Finding::kHint, [&](const Incident& open) {
    return echo || open.refuted || fault.channel < 0 || BestOf(open).kind == FaultKind::kUnknown ||
           fault.onset <= open.opened + kSameOnset || mentioned(open);
  });
  if (home != nullptr) return incidents_.Attach(*home, link);

  const auto waits = [](const Link& other) {
    return other.finding != nullptr && other.source == Incidents::kContest;
  };
  if (std::any_of(incidents_.loose().begin(), incidents_.loose().end(), waits) ||
      IsContested(fault.onset, hint.support))
    return;
  if (const Finding* fit = fitted == nullptr ? nullptr : incidents_.First(*fitted, Finding::kFit)) {
    if (!IsPoor(*fit) && contest_.revised_at() == frame_) return incidents_.Dismiss(link);
    if (!IsPoor(*fit) && frame_ - std::max(contest_.revised_at(), fault.onset) < kCalm) return;
    if (fault.onset <= fitted->opened + kYouth) Refute(*(home = fitted), true);
  }
  if (home == nullptr) home = incidents_.Open(Finding::kHint);
  if (home != nullptr) incidents_.Attach(*home, link);
}

void Verdict::Review(Incident& incident) {
  const Finding* fact = incidents_.First(incident, Finding::kFact);
  const Finding* fit = incidents_.First(incident, Finding::kFit);
  if (fact != nullptr && incident.lead != Finding::kFact && !YieldsTo(incident, *fact))
    TakeOver(incident, *fact);

  if (incident.lead == Finding::kFact) {
    if (fact != nullptr) {
      incident.spoken_at = frame_;
    } else if (fit == nullptr) {
      End(incident);
    } else if (frame_ - incident.spoken_at > kLinger) {
      incident.lead = Finding::kFit;
    }
  } else if (incident.lead == Finding::kFit) {
    fit == nullptr ? End(incident) : ReviewFit(incident);
  } else if (fit != nullptr || incidents_.Count(incident, Finding::kHint) > 0 ||
             incidents_.Count(incident, Finding::kEcho) > 0) {
    incident.spoken_at = frame_;
    if (fit != nullptr) ReviewFit(incident);
  } else if (frame_ - incident.spoken_at > (incident.refuted ? kLinger : 0)) {
    End(incident);
  }
}

void Verdict::ReviewFit(Incident& incident) {
  const Finding& fit = *incidents_.First(incident, Finding::kFit);
  const int64_t streak = contest_.standings().streak(CaseOf(fit).leader);
  if (incident.refuted) {
    const bool steady = std::min(streak, frame_ - contest_.revised_at()) >= 2 * kCalm;
    if (steady && !incident.for_good && incidents_.Count(incident, Finding::kFit) == 1)
      Accept(incident, fit.best().onset);
  } else if (IsPoor(fit) && frame_ + streak <= incident.opened + kYouth &&
             !IsContested(frame_ + streak, 0)) {
    Refute(incident, false);
  }
}

void Verdict::End(Incident& incident) {
  incidents_.DismissIf([&](const Link& link) {
    return link.incident == &incident || (link.incident == nullptr && IsHint(link));
  });
  incident.End();
  // A fault's end takes a few frames to be seen, and until then looks like another.
  if (incident.lead != Finding::kHint || incident.refuted) Concede(frame_ - kSameOnset);
}

bool Verdict::IsPoor(const Finding& fit) const {
  return contest_.standings().streak(CaseOf(fit).leader) <= -kPoor;
}

bool Verdict::IsContested(int64_t onset, double support) const {
  return std::any_of(detectors_.begin(), detectors_.end(), [&](const auto& detector) {
    return detector->Contests(frame_ - onset, support);
  });
}

void Verdict::Concede(int64_t since) {
  for (const auto& detector : detectors_) detector->Concede(frame_ - since);
}

void Verdict::Transfer(Archive& archive) {
  contest_.Transfer(archive);
  incidents_.Transfer(archive);
  description_.Transfer(archive);
  archive.Transfer(newest_leader_, -1, static_cast<int>(detectors_.size()) - 1);
}

}  // namespace faultline
