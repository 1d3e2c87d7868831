#include "core/diagnose/verdict.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

using Link = Incidents::Link;

// In twice the log likelihood: the lead by which a hint shows that no listed fault will do, and the
// support that a further fault needs while the fit of one is lagging.
constexpr double kOutweighing = 10;
constexpr double kBeyondLag = 150;
// Counts of past steps at which a fault is restless, is so no longer, and may come back through
// zero; and of recent steps at which it is too quick to be worth following.
constexpr double kRestless = 1.2;
constexpr double kRested = 0.3;
constexpr double kSwinging = 1.5;
constexpr double kErratic = 2.5;
// So many faults that begin together are likelier to be one that is not listed.
constexpr int kTooManyCases = 3;
// The rest are frames. A case is poor once it has failed to fit for this long.
constexpr int64_t kPoor = 6;
// Doubts that arise this soon after an incident has opened are about that incident.
constexpr int64_t kYouth = 40;
// How much earlier than its estimated onset noise may have caused an incident.
constexpr int64_t kNoiseLead = 10;
// How long an incident waits for its findings to come back.
constexpr int64_t kLinger = 20;

bool Any(const Incident& /*incident*/) { return true; }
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
      contested_(std::ssize(detectors) > predictors),
      contest_(plant, detectors.first(predictors), detectors.size() > 1),
      incidents_(plant, detectors, contest_, first_id),
      description_(plant) {}

void Verdict::Update(const Observation& observation) {
  frame_ = observation.frame.number;
  contest_.Update(observation);
  description_.Take(observation.remainder);
  const bool over = frame_ == waited_at_ + kSameOnset && IsPulse();
  const bool covered = over || (detectors_.size() > 1 && contest_.Covers());
  if (covered) Concede(over ? waiting_since_ : frame_);
  newest_leader_ = -1;
  restless_ = restless_ && contest_.past_steps() > kRested;
  if (incidents_.Refresh(frame_)) {
    if (covered) {
      incidents_.DismissIf([](const Link& link) {
        return link.incident == nullptr &&
               (IsHint(link) || link.finding->best().kind == FaultKind::kNoise);
      });
    }
    Decide();
    Conclude();
  } else {
    restless_ = false;
  }
  contest_.Assume();
}

// A pulse rings in the filter for a while, as noise would, but takes only one further step to fit.
bool Verdict::IsPulse() const {
  return frame_ - waited_at_ <= kSameOnset && waited_at_ - waiting_since_ < kNoiseLead &&
         std::abs(contest_.recent_steps() - 1) < 0.5;
}

void Verdict::Decide() {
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
}

void Verdict::Conclude() {
  for (Incident& incident : incidents_.all()) {
    if (incident.IsOpen()) description_.Describe(incident, incidents_.links());
  }
  for (const Link& link : incidents_.loose()) {
    if (link.finding == nullptr) continue;
    incidents_.Hold(link);
    if (link.source != Incidents::kContest) continue;
    if (frame_ - waited_at_ > kSameOnset) waiting_since_ = link.finding->best().onset;
    waited_at_ = frame_;
  }
  for (const Link& link : incidents_.links()) {
    const Finding::Claim claim = link.finding->claim;
    if (claim > link.incident->lead) {
      incidents_.Hold(link);
    } else if (claim == Finding::kFit && contest_.past_steps() > kRestless) {
      restless_ = true;
    }
  }
  const Incident* newest = incidents_.Newest(Finding::kFit, Any);
  const Finding* fit = newest == nullptr ? nullptr : incidents_.First(*newest, Finding::kFit);
  if (fit != nullptr) newest_leader_ = CaseOf(*fit).leader;
}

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
  if (home == nullptr) home = incidents_.Newest(Finding::kFact, Any);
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
  if (restless_ && support < kBeyondLag && incidents_.Newest(Finding::kFit, Any) != nullptr) return;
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
  if (home == nullptr) home = incidents_.Newest(Finding::kFit, began_together);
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
  Incident* fitted = incidents_.Newest(Finding::kFit, Any);
  if (fitted != nullptr && (echo || restless_)) return incidents_.Dismiss(link);
  const Finding* fit = fitted == nullptr ? nullptr : incidents_.First(*fitted, Finding::kFit);
  const bool poor = fit != nullptr && IsPoor(*fit);

  Incident* home = incidents_.Newest(Finding::kHint, [&](const Incident& open) {
    return echo || open.refuted || fault.channel < 0 || BestOf(open).kind == FaultKind::kUnknown ||
           fault.onset <= open.opened + kSameOnset || mentioned(open);
  });
  if (home != nullptr) return incidents_.Attach(*home, link);

  const auto waits = [&](const Link& other) { return Waits(other); };
  if (std::any_of(incidents_.loose().begin(), incidents_.loose().end(), waits) ||
      IsContested(fault.onset, hint.support))
    return;
  // The fit is given time to catch up.
  if (fitted != nullptr && !poor && frame_ - fault.onset < kYouth) return;
  if (fitted != nullptr && fault.onset <= fitted->settled + kYouth) Refute(*(home = fitted), true);
  if (home == nullptr) home = incidents_.Open(Finding::kHint);
  if (home != nullptr) incidents_.Attach(*home, link);
}

void Verdict::Review(Incident& incident) {
  const Finding* fact = incidents_.First(incident, Finding::kFact);
  if (fact != nullptr && incident.lead != Finding::kFact && !YieldsTo(incident, *fact))
    TakeOver(incident, *fact);
  const Finding* fit = incidents_.First(incident, Finding::kFit);
  if (restless_ && frame_ - incident.settled <= kYouth) incident.settled = frame_;

  bool spoken_for = fact != nullptr;
  bool lingers = false;
  if (incident.lead == Finding::kFit) {
    spoken_for = fit != nullptr;
    // It may be passing through zero, or be noise that has yet to be found.
    lingers = contest_.past_steps() > kSwinging || frame_ - incident.spoken_at > 1 ||
              (contested_ && frame_ - incident.opened < kSameOnset);
  } else if (incident.lead == Finding::kHint) {
    spoken_for = fit != nullptr || incidents_.First(incident, Finding::kHint) != nullptr ||
                 incidents_.First(incident, Finding::kEcho) != nullptr;
    lingers = incident.refuted;
  }
  if (spoken_for) {
    incident.spoken_at = frame_;
    if (fit != nullptr && incident.lead != Finding::kFact) ReviewFit(incident, CaseOf(*fit));
  } else if (!lingers || frame_ - incident.spoken_at > kLinger) {
    End(incident);
  }
}

void Verdict::ReviewFit(Incident& incident, const Case& fit) {
  const int64_t streak = contest_.standings().streak(fit.leader);
  if (incident.refuted) {
    const bool steady =
        contest_.IsExact(fit) ? streak > kLinger : streak > kYouth && contest_.recent_steps() < 0.2;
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
  if (contest_.cases().empty()) contest_.ForgetSteps();
  // A fault's end takes a few frames to be seen, and until then looks like another.
  if (incident.lead != Finding::kHint || incident.refuted) Concede(frame_ - kSameOnset);
}

// A coarse sensor at rest is off by up to half a step, for as long as it rests.
bool Verdict::IsRounding(const Candidate& fault) const {
  if (fault.kind != FaultKind::kBias || !plant_.IsSensor(fault.channel)) return false;
  const double step = plant_.ChannelAt(fault.channel).resolution.value_or(0);
  const Index output = fault.channel - plant_.ChannelOfOutput(0);
  return step * step > 4 * plant_.model.R(output, output) &&
         std::abs(fault.size) < step / 2 + 3 * fault.size_sd;
}

// A case that has faded while it waited is not worth an alarm.
bool Verdict::IsCredible(const Case& fit) const {
  const Evidence& evidence = detectors_[fit.leader]->evidence();
  const bool faded = evidence.fits_sizes && frame_ > fit.opened &&
                     fit.support < evidence.threshold && contest_.recent_steps() < kRestless;
  return !faded && !IsRounding(fit.best());
}

bool Verdict::Waits(const Link& link) const {
  return link.finding != nullptr && link.source == Incidents::kContest &&
         IsCredible(CaseOf(*link.finding));
}

// A misfit on the fault's own sensor only says that the fault is no step.
bool Verdict::IsPoor(const Finding& fit) const {
  const bool lags = contest_.past_steps() > kRestless && fit.best().size_sd > 0 &&
                    contest_.cases().size() == 1 && fit.best().channel == description_.Loudest();
  return !lags && contest_.standings().streak(CaseOf(fit).leader) <= -kPoor;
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
  archive.Transfer(restless_);
  archive.Transfer(waiting_since_);
  archive.Transfer(waited_at_);
  archive.Transfer(newest_leader_, -1, static_cast<int>(detectors_.size()) - 1);
}

}  // namespace faultline
