#include "core/diagnose/contest.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

// Scores are log likelihoods. Keeping them within this range of the best lets a detector that fell
// behind catch up.
constexpr double kRange = 30;
// Where a detector starts that joins the others, and the lead that it needs to take over.
constexpr double kNewcomer = -2;
constexpr double kTakeover = 1;
// The lead at which its fault is assumed.
constexpr double kWinningScore = 8;
// One frame, which may hold the start of some other fault, moves a score by no more than this.
constexpr double kLargestStride = 4;
// How long the other detectors are given to notice that a fault has ended.
constexpr int64_t kAftermath = 40;

}  // namespace

Contest::Contest(const Plant& plant, Detectors detectors, bool assumes, Spares& spares)
    : plant_(plant),
      detectors_(detectors),
      count_(static_cast<int>(detectors.size())),
      assumes_(assumes),
      spares_(spares) {
  for (const auto& detector : detectors) evidence_.push_back(&detector->evidence());
  spares_.Stock([&] { return MakeEntries(); });
  cases_.reserve(capacity());
}

std::vector<Contest::Entry> Contest::MakeEntries() const {
  std::vector<Entry> entries(capacity());
  for (Entry& entry : entries) entry.candidates.reserve(plant_.faults.size());
  return entries;
}

void Contest::Wake() {
  if (entries_.empty()) entries_ = spares_.Take([&] { return MakeEntries(); });
}

const Finding* Contest::Find(int detector, int64_t id) const {
  for (const Finding* finding : evidence_[detector]->findings) {
    if (finding->id == id) return finding;
  }
  return nullptr;
}

bool Contest::IsAttached(int detector, int64_t id) const {
  return std::any_of(entries_.begin(), entries_.end(), [&](const Entry& entry) {
    return entry.open && entry.findings[detector] == id;
  });
}

void Contest::Update(const Observation& observation) {
  frame_ = observation.frame.number;
  if (count_ == 0) return;
  // Some detectors have seen a spike and others not, so their likelihoods cannot be compared.
  const bool weighed = observation.filter.measured() > 0 && observation.frame.spikes.isZero(0);
  if (weighed && !observation.filter.searching()) standings_.Update(observation, evidence_);
  for (size_t i = 0; !cases_.empty() && i < entries_.size(); ++i) {
    entries_[i].held = false;
    if (weighed && entries_[i].open) Follow(entries_[i]);
  }
  // Cut off, as denormals are slow.
  recent_steps_ *= recent_steps_ > 1e-3 ? 0.95 : 0;
  past_steps_ *= past_steps_ > 1e-3 ? 0.99 : 0;
  bool any = !cases_.empty();
  for (int detector = 0; detector < count_; ++detector) {
    if (evidence_[detector]->revised) {
      ++recent_steps_;
      ++past_steps_;
    }
    for (const Finding* finding : evidence_[detector]->findings) {
      any = true;
      if (IsAttached(detector, finding->id)) continue;
      weighed ? Place(detector, *finding) : detectors_[detector]->Dismiss(finding->id);
    }
  }
  if (!any && !entries_.empty()) spares_.Return(entries_);
  if (!any || !weighed) return;
  for (Entry& entry : entries_) {
    if (entry.open) Describe(entry);
  }
  List();
}

void Contest::List() {
  cases_.clear();
  for (const Entry& entry : entries_) {
    if (entry.open) cases_.push_back(&entry);
  }
  std::sort(cases_.begin(), cases_.end(), [](auto* a, auto* b) { return a->id < b->id; });
}

void Contest::Hold(int64_t id) {
  for (Entry& entry : entries_) {
    if (!entry.open || entry.id != id) continue;
    entry.held = true;
    for (int detector = 0; detector < count_; ++detector) {
      if (entry.findings[detector] != 0) detectors_[detector]->Hold(entry.findings[detector]);
    }
  }
}

void Contest::Dismiss(int64_t id) {
  for (Entry& entry : entries_) {
    if (!entry.open || entry.id != id) continue;
    entry.open = false;
    for (int detector = 0; detector < count_; ++detector) {
      if (entry.findings[detector] != 0) detectors_[detector]->Dismiss(entry.findings[detector]);
    }
  }
  List();
}

bool Contest::IsExact(const Case& of) const {
  return !evidence_[of.leader]->fits_sizes && standings_.Fits(of.leader);
}

bool Contest::Covers() const {
  for (const Entry& entry : entries_) {
    if (entry.open && !entry.assumed && IsExact(entry) &&
        standings_.Lead(entry.leader, Standings::kRemainder) > kNoticeable)
      return true;
  }
  // After a fault, a detector may still be accounting for what that has left in the filter.
  for (int detector = 0; detector < count_; ++detector) {
    if (!evidence_[detector]->fits_sizes && evidence_[detector]->findings.empty() &&
        standings_.Fits(detector) && standings_.Lead(detector, Standings::kRemainder) > kDecisive)
      return true;
  }
  return false;
}

bool Contest::HasWon(const Entry& entry) const {
  // A bias is in the remainder already, unless there is no detector to fit it.
  if (!entry.open || entry.held || (entry.best().kind == FaultKind::kBias && count_ > 1))
    return false;
  if (evidence_[entry.leader]->fits_sizes || frame_ - entry.opened < kSameOnset ||
      !standings_.Fits(entry.leader))
    return false;
  for (int other = 0; other < count_; ++other) {
    if (other == entry.leader || standings_.Lead(entry.leader, other) > kDecisive) continue;
    if (entry.findings[other] == 0 ||
        entry.scores[entry.leader] < entry.scores[other] + kWinningScore)
      return false;
  }
  return true;
}

void Contest::Assume() {
  if (cases_.empty() || !assumes_) {
    assumed_fault_ = -1;
    return;
  }
  auto chosen = std::find_if(entries_.begin(), entries_.end(), IsAssumed);
  if (chosen == entries_.end()) {
    chosen = std::find_if(entries_.begin(), entries_.end(),
                          [&](const Entry& entry) { return HasWon(entry); });
  }
  const int before =
      std::exchange(assumed_fault_, chosen == entries_.end() ? -1 : chosen->best().fault);
  if (assumed_fault_ == before || assumed_fault_ < 0) return;
  chosen->assumed = true;
  for (int other = 0; other < count_; ++other) {
    if (other == chosen->leader || chosen->findings[other] == 0) continue;
    detectors_[other]->Dismiss(std::exchange(chosen->findings[other], 0));
  }
}

void Contest::Follow(Entry& entry) {
  // With a second fault about, a detector's likelihood no longer speaks of this one alone.
  bool alone = true;
  for (int detector = 0; detector < count_; ++detector) {
    for (const Finding* finding : evidence_[detector]->findings) {
      alone =
          alone && (finding->id == entry.findings[detector] || !IsAttached(detector, finding->id));
    }
  }
  const double leading = evidence_[entry.leader]->log_likelihood;
  double best = -kInfinity;
  int challenger = entry.leader;
  for (int detector = 0; detector < count_; ++detector) {
    if (entry.findings[detector] == 0) continue;
    const double stride =
        std::clamp(evidence_[detector]->log_likelihood - leading, -kLargestStride, kLargestStride);
    // A detector that is ahead on a finding which is dismissed has learnt nothing about this one.
    const bool distracted = evidence_[detector]->findings.size() > 1 && detector != entry.leader;
    if (alone && !distracted) entry.scores[detector] += stride;
    if (entry.scores[detector] > best)
      std::tie(best, challenger) = std::pair(entry.scores[detector], detector);
  }
  // What the others find under an assumption only adds to it.
  if (!entry.assumed && best > entry.scores[entry.leader] + kTakeover) entry.leader = challenger;

  entry.open = Find(entry.leader, entry.findings[entry.leader]) != nullptr;
  for (int detector = 0; detector < count_; ++detector) {
    entry.scores[detector] = std::max(entry.scores[detector] - best, -kRange);
    if (Find(detector, entry.findings[detector]) == nullptr) entry.findings[detector] = 0;
  }
  if (entry.open) return;
  for (int detector = 0; detector < count_; ++detector) {
    if (detector != entry.leader) dismissed_[detector] = seen_[detector];
  }
  ended_at_ = frame_;
}

bool Contest::Matches(const Entry& entry, const Finding& finding) const {
  const Finding& known = *Find(entry.leader, entry.findings[entry.leader]);
  return std::abs(known.best().onset - finding.best().onset) <= kSameOnset ||
         Mentions(known.candidates, finding.best());
}

bool Contest::IsRedundant(int detector, const Finding& finding) const {
  if (finding.id <= dismissed_[detector] && frame_ - ended_at_ < kAftermath) return true;
  // The assumed fault has just ended, so this frame was judged under the wrong model.
  if (assumed_fault_ >= 0 && std::none_of(entries_.begin(), entries_.end(), IsAssumed)) return true;
  // A detector that took a spike can stay misled for longer than the filter.
  if (!evidence_[detector]->fits_sizes &&
      standings_.Lead(Standings::kRemainder, detector) > kDecisive)
    return true;
  // A weak fault never gets far ahead, but it lasts.
  const double enough = frame_ - finding.best().onset < kAftermath ? kDecisive : kNoticeable;
  for (int other = 0; other < count_; ++other) {
    const double lead = standings_.Lead(detector, other);
    if (other == detector || lead > enough) continue;
    const bool leads = std::any_of(entries_.begin(), entries_.end(), [&](const Entry& entry) {
      return entry.open && entry.leader == other;
    });
    const bool accounts = leads || (evidence_[other]->findings.empty() &&
                                    standings_.Lead(other, Standings::kFilter) > kNoticeable);
    if (standings_.Fits(other) && (accounts || lead < -kDecisive)) return true;
  }
  return false;
}

void Contest::Place(int detector, const Finding& finding) {
  Wake();
  seen_[detector] = std::max(seen_[detector], finding.id);
  for (Entry& entry : entries_) {
    if (!entry.open || entry.findings[detector] != 0 || !Matches(entry, finding)) continue;
    entry.findings[detector] = finding.id;
    const double lead =
        evidence_[detector]->log_likelihood - evidence_[entry.leader]->log_likelihood;
    // A detector that comes back has its old score. One that is late answers for the frames that
    // it missed, if they were plain to see.
    const double missed = std::min(standings_.Lead(detector, entry.leader) + kDecisive, 0.0);
    if (!entry.detectors[detector])
      entry.scores[detector] = entry.opened == frame_ ? lead : missed + kNewcomer;
    if (!entry.assumed && entry.scores[detector] > entry.scores[entry.leader] + kTakeover)
      entry.leader = detector;
    entry.detectors.set(detector);
    return;
  }
  const auto free = std::find_if(entries_.begin(), entries_.end(),
                                 [](const Entry& entry) { return !entry.open; });
  if (free == entries_.end() || IsRedundant(detector, finding))
    return detectors_[detector]->Dismiss(finding.id);
  free->open = true;
  free->id = ++last_id_;
  free->opened = frame_;
  free->detectors.reset().set(detector);
  free->findings = {};
  free->findings[detector] = finding.id;
  free->scores = {};
  free->assumed = free->held = false;
  free->leader = detector;
}

void Contest::Describe(Entry& entry) const {
  std::vector<Candidate>& candidates = entry.candidates;
  candidates = Find(entry.leader, entry.findings[entry.leader])->candidates;
  const double first = candidates[0].probability;
  entry.support = 0;
  for (int detector = 0; detector < count_; ++detector) {
    if (entry.findings[detector] == 0) continue;
    const Finding& finding = *Find(detector, entry.findings[detector]);
    entry.support = std::max(entry.support, finding.support);
    if (detector == entry.leader || entry.assumed) continue;
    const double odds =
        std::exp(std::min(entry.scores[detector] - entry.scores[entry.leader], 0.0));
    for (Candidate candidate : finding.candidates) {
      const auto same = [&](const Candidate& other) { return other.Is(candidate); };
      candidate.probability = std::min(odds * candidate.probability, first * (1 - 1e-6));
      // Twice as lenient as a detector is, since a free size has already been charged for.
      if (candidate.probability * kListedOdds * kListedOdds < first) continue;
      if (std::none_of(candidates.begin(), candidates.end(), same)) candidates.push_back(candidate);
    }
  }
  Rank(candidates);
}

void Contest::Transfer(Archive& archive) {
  archive.Section("contest", 1);
  for (int64_t* number : {&last_id_, &ended_at_}) archive.Transfer(*number);
  for (double* count : {&recent_steps_, &past_steps_}) archive.Transfer(*count);
  archive.Transfer(assumed_fault_, -1, static_cast<int>(plant_.faults.size()) - 1);
  standings_.Transfer(archive, count_);
  for (int detector = 0; detector < count_; ++detector) {
    archive.Transfer(dismissed_[detector]);
    archive.Transfer(seen_[detector]);
  }
  if (archive.reading()) Wake();
  for (size_t slot = 0; slot < capacity(); ++slot) {
    bool open = !entries_.empty() && entries_[slot].open;
    archive.Transfer(open);
    if (!open) continue;
    Entry& entry = entries_[slot];
    entry.open = true;
    faultline::Transfer(archive, entry, true, plant_);
    faultline::Transfer(archive, entry.detectors);
    archive.Transfer(entry.opened);
    archive.Transfer(entry.assumed);
    archive.Transfer(entry.leader, 0, count_ - 1);
    for (int detector = 0; detector < count_; ++detector) {
      archive.Transfer(entry.findings[detector]);
      archive.Transfer(entry.scores[detector]);
    }
  }
  List();
}

}  // namespace faultline
