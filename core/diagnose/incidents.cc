#include "core/diagnose/incidents.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

// Scores and standings are log likelihoods. Keeping scores within this range of the best lets a
// detector that fell behind catch up. Standings fade, so they can have ten times the range.
constexpr double kRange = 30;
// Where a detector starts that joins the others, and the lead that it needs to take over.
constexpr double kNewcomer = -2;
constexpr double kTakeover = 1;
// The lead at which its fault is assumed.
constexpr double kWinningScore = 8;
// One frame, which may hold the start of some other fault, moves a score by no more than this.
constexpr double kLargestStride = 4;
// The leads at which a detector may have, and has, seen something that the others have not.
constexpr double kNoticeable = 3;
constexpr double kDecisive = 12;
// How long the other detectors are given to notice that an incident has ended.
constexpr int64_t kAftermath = 40;
// Onsets this close belong to one incident.
constexpr int64_t kSameOnset = 5;
// Standings and excess misfit fade at this rate a frame. The excess is too large at this many
// deviations.
constexpr double kFading = 0.9;
constexpr double kPoorFit = 8;

}  // namespace

Incidents::Incidents(const Plant& plant, int detectors, int64_t first_id)
    : plant_(plant), detectors_(detectors), next_id_(first_id) {
  // A slot that is cleared must stay readable for the rest of the frame, so there are spares.
  const size_t slots = 2 * static_cast<size_t>(kMaxFindings + detectors);
  incidents_.reserve(slots);
  for (size_t i = 0; i < slots; ++i) incidents_.emplace_back(static_cast<int>(plant.faults.size()));
  changes_.reserve(slots);
  dismissals_.reserve(static_cast<size_t>(kMaxFindings) * detectors + detectors);
}

const Finding* Incidents::Find(int detector, int64_t id) const {
  for (const Finding* finding : evidence_[detector]->findings) {
    if (finding->id == id) return finding;
  }
  return nullptr;
}

bool Incidents::IsAttached(int detector, int64_t id) const {
  return std::any_of(incidents_.begin(), incidents_.end(), [&](const Incident& incident) {
    return incident.open && incident.findings[detector] == id;
  });
}

absl::Span<const AlarmChange> Incidents::Update(int64_t frame, const HealthyFilter& filter,
                                                absl::Span<const Evidence* const> evidence) {
  frame_ = frame;
  evidence_ = evidence;
  changes_.clear();
  dismissals_.clear();
  if (filter.measured() == 0) return changes_;
  if (!filter.searching()) UpdateStandings(filter);
  for (Incident& incident : incidents_) {
    if (incident.open) Follow(incident);
  }
  for (int detector = 0; detector < detectors_; ++detector) {
    for (const Finding* finding : evidence[detector]->findings) {
      if (!IsAttached(detector, finding->id)) Place(detector, *finding);
    }
  }
  for (Incident& incident : incidents_) {
    if (!incident.open) continue;
    Describe(incident);
    if (incident.alarm.raised_frame == frame) {
      incident.announcement.Raise(incident.alarm);
      changes_.push_back({AlarmChange::kRaised, &incident.alarm});
    } else if (incident.announcement.Update(incident.alarm, frame)) {
      changes_.push_back({AlarmChange::kUpdated, &incident.alarm});
    }
  }
  ChooseAssumption();
  std::sort(changes_.begin(), changes_.end(),
            [](const AlarmChange& a, const AlarmChange& b) { return a.alarm->id < b.alarm->id; });
  return changes_;
}

void Incidents::UpdateStandings(const HealthyFilter& filter) {
  const int measured = filter.measured();
  double best = -kInfinity;
  for (int detector = 0; detector < detectors_; ++detector) {
    const Evidence& evidence = *evidence_[detector];
    // Capped, so that one wild frame is forgotten as quickly as any other that fits badly.
    excess_[detector] =
        kFading * excess_[detector] +
        std::min((evidence.misfit - measured) / std::sqrt(2.0 * measured), 3 * kPoorFit);
    standings_[detector] = kFading * standings_[detector] + evidence.log_likelihood;
    best = std::max(best, standings_[detector]);
  }
  for (int detector = 0; detector < detectors_; ++detector) {
    standings_[detector] = std::max(standings_[detector] - best, -10 * kRange);
  }
  const double alone = filter.LogLikelihood(filter.whitened().squaredNorm());
  filter_standing_ =
      std::clamp(kFading * filter_standing_ + alone - best, -10 * kRange, 10 * kRange);
}

bool Incidents::Fits(int detector) const {
  return excess_[detector] < kPoorFit / std::sqrt(1 - kFading * kFading);
}

bool Incidents::HasWon(const Incident& incident) const {
  if (plant_.faults[incident.alarm.candidates[0].fault].kind == FaultKind::kBias) return false;
  if (frame_ - incident.alarm.raised_frame < kSameOnset || !Fits(incident.leader)) return false;
  for (int other = 0; other < detectors_; ++other) {
    if (other == incident.leader || standings_[incident.leader] > standings_[other] + kDecisive)
      continue;
    if (incident.findings[other] == 0 ||
        incident.scores[incident.leader] < incident.scores[other] + kWinningScore)
      return false;
  }
  return detectors_ > 1;
}

void Incidents::ChooseAssumption() {
  auto chosen = std::find_if(incidents_.begin(), incidents_.end(), IsAssumed);
  if (chosen == incidents_.end()) {
    chosen = std::find_if(incidents_.begin(), incidents_.end(), [&](const Incident& incident) {
      return incident.open && HasWon(incident);
    });
  }
  const int before = std::exchange(
      assumed_fault_, chosen == incidents_.end() ? -1 : chosen->alarm.candidates[0].fault);
  if (assumed_fault_ == before || assumed_fault_ < 0) return;
  chosen->assumed = true;
  for (int other = 0; other < detectors_; ++other) {
    if (other == chosen->leader || chosen->findings[other] == 0) continue;
    dismissals_.emplace_back(other, std::exchange(chosen->findings[other], 0));
  }
}

void Incidents::Follow(Incident& incident) {
  // With a second fault about, a detector's likelihood no longer speaks of this one alone.
  bool alone = true;
  for (int detector = 0; detector < detectors_; ++detector) {
    for (const Finding* finding : evidence_[detector]->findings) {
      alone = alone &&
              (finding->id == incident.findings[detector] || !IsAttached(detector, finding->id));
    }
  }
  const double leading = evidence_[incident.leader]->log_likelihood;
  double best = -kInfinity;
  int challenger = incident.leader;
  for (int detector = 0; detector < detectors_; ++detector) {
    if (incident.findings[detector] == 0) continue;
    const double stride =
        std::clamp(evidence_[detector]->log_likelihood - leading, -kLargestStride, kLargestStride);
    // A detector that is ahead on a finding which is held back has learnt nothing about this one.
    const bool distracted = evidence_[detector]->findings.size() > 1 && detector != incident.leader;
    if (alone && !distracted) incident.scores[detector] += stride;
    if (incident.scores[detector] > best)
      std::tie(best, challenger) = std::pair(incident.scores[detector], detector);
  }
  // What the others find under an assumption only adds to it.
  if (!incident.assumed && best > incident.scores[incident.leader] + kTakeover)
    incident.leader = challenger;

  const bool ended = Find(incident.leader, incident.findings[incident.leader]) == nullptr;
  for (int detector = 0; detector < detectors_; ++detector) {
    incident.scores[detector] = std::max(incident.scores[detector] - best, -kRange);
    if (Find(detector, incident.findings[detector]) == nullptr) incident.findings[detector] = 0;
  }
  if (!ended) return;
  incident.open = false;
  changes_.push_back({AlarmChange::kCleared, &incident.alarm});
  for (int detector = 0; detector < detectors_; ++detector) {
    if (detector != incident.leader) dismissed_[detector] = seen_[detector];
  }
  cleared_at_ = frame_;
}

bool Incidents::Matches(const Incident& incident, const Finding& finding) const {
  const Finding& known = *Find(incident.leader, incident.findings[incident.leader]);
  if (std::abs(known.candidates[0].onset - finding.candidates[0].onset) <= kSameOnset) return true;
  const Channel* channel = plant_.ChannelOf(plant_.faults[finding.candidates[0].fault]);
  return std::any_of(
      known.candidates.begin(), known.candidates.end(), [&](const Candidate& candidate) {
        return candidate.fault == finding.candidates[0].fault ||
               (channel != nullptr && channel == plant_.ChannelOf(plant_.faults[candidate.fault]));
      });
}

bool Incidents::IsRedundant(int detector, const Finding& finding) const {
  if (finding.id <= dismissed_[detector] && frame_ - cleared_at_ < kAftermath) return true;
  // The assumed fault has just ended, so this frame was judged under the wrong model.
  if (assumed_fault_ >= 0 && std::none_of(incidents_.begin(), incidents_.end(), IsAssumed))
    return true;
  // A weak fault never gets far ahead, but it lasts.
  const double enough = frame_ - finding.candidates[0].onset < kAftermath ? kDecisive : kNoticeable;
  for (int other = 0; other < detectors_; ++other) {
    const double lead = standings_[detector] - standings_[other];
    if (other == detector || lead > enough) continue;
    const bool leads = std::any_of(
        incidents_.begin(), incidents_.end(),
        [&](const Incident& incident) { return incident.open && incident.leader == other; });
    // After a fault, a detector may still be accounting for what that has left in the filter.
    const bool accounts = leads || (evidence_[other]->findings.empty() &&
                                    standings_[other] > filter_standing_ + kNoticeable);
    if (Fits(other) && (accounts || lead < -kDecisive)) return true;
  }
  return false;
}

void Incidents::Place(int detector, const Finding& finding) {
  seen_[detector] = std::max(seen_[detector], finding.id);
  for (Incident& incident : incidents_) {
    if (!incident.open || incident.findings[detector] != 0 || !Matches(incident, finding)) continue;
    incident.findings[detector] = finding.id;
    const double lead =
        evidence_[detector]->log_likelihood - evidence_[incident.leader]->log_likelihood;
    // A detector that comes back has its old score. One that is late answers for the frames that
    // it missed, if they were plain to see.
    const double missed =
        std::min(standings_[detector] - standings_[incident.leader] + kDecisive, 0.0);
    if (!incident.alarm.detectors[detector]) {
      incident.scores[detector] = incident.alarm.raised_frame == frame_ ? lead : missed + kNewcomer;
    }
    if (!incident.assumed &&
        incident.scores[detector] > incident.scores[incident.leader] + kTakeover)
      incident.leader = detector;
    incident.alarm.detectors.set(detector);
    return;
  }
  if (IsRedundant(detector, finding)) {
    dismissals_.emplace_back(detector, finding.id);
    return;
  }
  for (Incident& incident : incidents_) {
    const auto reported = [&](const AlarmChange& change) {
      return change.alarm == &incident.alarm;
    };
    if (incident.open || std::any_of(changes_.begin(), changes_.end(), reported)) continue;
    incident.open = true;
    incident.alarm.id = next_id_++;
    incident.alarm.raised_frame = frame_;
    incident.alarm.detectors.reset().set(detector);
    incident.findings = {};
    incident.findings[detector] = finding.id;
    incident.scores = {};
    incident.assumed = false;
    incident.leader = detector;
    return;
  }
}

void Incidents::Describe(Incident& incident) const {
  std::vector<Candidate>& candidates = incident.alarm.candidates;
  candidates = Find(incident.leader, incident.findings[incident.leader])->candidates;
  const double first = candidates[0].probability;
  for (int detector = 0; detector < detectors_; ++detector) {
    if (detector == incident.leader || incident.findings[detector] == 0 || incident.assumed)
      continue;
    const double odds =
        std::exp(std::min(incident.scores[detector] - incident.scores[incident.leader], 0.0));
    for (Candidate candidate : Find(detector, incident.findings[detector])->candidates) {
      const auto same = [&](const Candidate& other) { return other.fault == candidate.fault; };
      candidate.probability = std::min(odds * candidate.probability, first * (1 - 1e-6));
      // Twice as lenient as a detector is, since a free size has already been charged for.
      if (candidate.probability * kListedOdds * kListedOdds < first) continue;
      if (std::none_of(candidates.begin(), candidates.end(), same)) candidates.push_back(candidate);
    }
  }
  Rank(candidates);
}

std::vector<Alarm> Incidents::open_alarms() const {
  std::vector<Alarm> alarms;
  for (const Incident& incident : incidents_) {
    if (incident.open) alarms.push_back(incident.announcement.said());
  }
  std::sort(alarms.begin(), alarms.end(),
            [](const Alarm& a, const Alarm& b) { return a.id < b.id; });
  return alarms;
}

const Incidents::Incident* Incidents::Newest() const {
  const Incident* newest = nullptr;
  for (const Incident& incident : incidents_) {
    if (incident.open && (newest == nullptr || incident.alarm.id > newest->alarm.id))
      newest = &incident;
  }
  return newest;
}

const Alarm* Incidents::newest() const { return Newest() == nullptr ? nullptr : &Newest()->alarm; }

int Incidents::newest_leader() const { return Newest() == nullptr ? 0 : Newest()->leader; }

void Incidents::Transfer(Archive& archive) {
  archive.Section("incidents", 1);
  archive.Transfer(next_id_);
  archive.Transfer(cleared_at_);
  archive.Transfer(filter_standing_);
  archive.Transfer(assumed_fault_, -1, static_cast<int>(plant_.faults.size()) - 1);
  for (int detector = 0; detector < detectors_; ++detector) {
    archive.Transfer(standings_[detector]);
    archive.Transfer(excess_[detector]);
    archive.Transfer(dismissed_[detector]);
    archive.Transfer(seen_[detector]);
  }
  for (Incident& incident : incidents_) {
    archive.Transfer(incident.open);
    if (!incident.open) continue;
    faultline::Transfer(archive, incident.alarm, static_cast<int>(plant_.faults.size()));
    incident.announcement.Transfer(archive);
    archive.Transfer(incident.assumed);
    archive.Transfer(incident.leader, 0, detectors_ - 1);
    for (int detector = 0; detector < detectors_; ++detector) {
      archive.Transfer(incident.findings[detector]);
      archive.Transfer(incident.scores[detector]);
    }
  }
}

}  // namespace faultline
