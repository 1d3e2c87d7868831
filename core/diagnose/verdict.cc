#include "core/diagnose/verdict.h"

#include <algorithm>
#include <cmath>

#include "core/diagnose/verdict_rules.h"

namespace faultline {

Verdict::Verdict(const Plant& plant, Detectors detectors, int predictors, int64_t first_id,
                 Spares& spares)
    : plant_(plant),
      detectors_(detectors),
      contested_(std::ssize(detectors) > predictors),
      contest_(plant, detectors.first(predictors), detectors.size() > 1, spares),
      incidents_(plant, detectors, contest_, first_id, spares),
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
    if (link.finding == nullptr || !IsHint(link)) continue;
    HasSets(link) ? PlaceSets(link) : PlaceHint(link);
  }
  for (Incident& incident : incidents_.all()) {
    if (incident.IsOpen()) Review(incident);
  }
}

void Verdict::Conclude() {
  for (Incident& incident : incidents_.all()) {
    if (incident.IsOpen()) description_.Describe(incident, incidents_);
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
  const Incident* newest = incidents_.Newest(Finding::kFit, AnyIncident);
  const Finding* fit = newest == nullptr ? nullptr : incidents_.First(*newest, Finding::kFit);
  if (fit != nullptr) newest_leader_ = CaseOf(*fit).leader;
}

void Verdict::Review(Incident& incident) {
  const Finding* fact = incidents_.First(incident, Finding::kFact);
  if (fact != nullptr && incident.lead != Finding::kFact && !YieldsTo(incident, *fact))
    TakeOver(incident, *fact);
  const Finding* fit = incidents_.First(incident, Finding::kFit);
  if (restless_ && frame_ - incident.settled <= kYouth) incident.settled = frame_;

  // That a wrong fit has ended says nothing of the faults.
  if (incident.lead == Finding::kFit && fit == nullptr && incident.disputed)
    Refute(incident, false);

  // Other hints may take longer to see that the faults are gone.
  if (incident.lead == Finding::kHint && incident.by_sets && fit == nullptr &&
      incidents_.Sets(incident) == nullptr)
    return End(incident);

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
