#include "core/detect/set_findings.h"

#include <algorithm>
#include <cmath>

#include "core/detect/test_bank.h"

namespace faultline {
namespace {

// In windows: how long a finding may still turn out to be other faults than it seemed.
constexpr int64_t kYouth = 3;

}  // namespace

SetFindings::SetFindings(const Plant& plant, const TestSpace& space, int max_faults)
    : plant_(plant),
      space_(space),
      max_faults_(max_faults),
      entries_(max_faults + 1),
      onsets_(space.count()),
      sizes_(space.count()) {
  for (Entry& entry : entries_) {
    entry.finding.claim = Finding::kEcho;
    entry.finding.candidates.reserve(MostCandidates(plant));
    entry.finding.companions = &entry.companions;
    entry.companions.reserve(MostCompanions(plant));
  }
}

FaultSet SetFindings::named() const {
  FaultSet all = 0;
  for (const Entry& entry : entries_) all |= entry.own;
  return all;
}

FaultSet SetFindings::NamedSince(int64_t frame) const {
  FaultSet older = 0;
  ForEach(named(), [&](Index fault) { older |= onsets_[fault] <= frame ? Only(fault) : 0; });
  return older;
}

SetFindings::Entry* SetFindings::Open(int64_t onset) {
  for (Entry& entry : entries_) {
    if (entry.open) continue;
    entry.open = true;
    entry.onset = onset;
    entry.muted = 0;
    entry.bereft = false;
    entry.finding.id = ++last_id_;
    return &entry;
  }
  return &entries_.back();
}

// Where a newly named fault belongs: in a finding that could name none, or in place of one that was
// named wrongly, or with one that began with it, or with a young one if it may be older than the
// window.
SetFindings::Entry* SetFindings::Home(int64_t onset, bool early, int64_t frame) {
  const auto rank = [&](const Entry& entry) {
    if (!entry.open) return 0;
    if (entry.own == 0 && !entry.bereft) return 5;
    if (early && entry.bereft) return 4;
    if (std::abs(entry.onset - onset) <= space_.frames / 2) return 3;
    if (entry.own == 0) return 2;
    return early && frame - entry.onset <= kYouth * space_.frames ? 1 : 0;
  };
  Entry& home =
      *std::max_element(entries_.begin(), entries_.end(),
                        [&](const Entry& a, const Entry& b) { return rank(a) < rank(b); });
  return rank(home) > 0 ? &home : Open(onset);
}

void SetFindings::Name(absl::Span<const MinimalCandidate> ranked, int64_t frame) {
  const MinimalCandidate& best = ranked[0];
  const int64_t first = frame - space_.frames + 1;
  const FaultSet kept = named() & best.faults;
  for (Entry& entry : entries_) {
    entry.bereft = !Holds(kept, entry.own);
    entry.own &= kept;
  }
  for (const bool early : {true, false}) {
    int i = 0;
    ForEach(best.faults, [&](Index fault) {
      sizes_[fault] = best.sizes[i];
      const Index start = best.starts[i++];
      if (early != (4 * start <= space_.frames)) return;
      if (Holds(kept, Only(fault))) {
        onsets_[fault] = start > 0 ? first + start : std::min(onsets_[fault], first);
        return;
      }
      Entry& home = *Home(first + start, early, frame);
      home.own |= Only(fault);
      onsets_[fault] = early && home.onset < first ? home.onset : first + start;
    });
  }
  for (Entry& entry : entries_) {
    entry.open = entry.own != 0;
    if (!entry.open) continue;
    entry.onset = frame;
    ForEach(entry.own, [&](Index fault) { entry.onset = std::min(entry.onset, onsets_[fault]); });
    Unmute(entry);
    Describe(entry, ranked, first);
  }
}

void SetFindings::Describe(Entry& entry, absl::Span<const MinimalCandidate> ranked,
                           int64_t first) const {
  const FaultSet others = named() & ~entry.own;
  std::vector<Candidate>& heads = entry.finding.candidates;
  heads.clear();
  entry.companions.clear();
  entry.finding.support = ranked[0].support;
  double sum = 0;
  for (const MinimalCandidate& set : ranked) {
    const FaultSet own = set.faults & ~others;
    if (!set.examined || own == 0 || std::ssize(heads) == MostCandidates(plant_)) continue;
    const int place = static_cast<int>(heads.size());
    const double odds =
        place == 0 ? 1 : std::min(std::exp((set.merit() - ranked[0].merit()) / 2), 1 - 1e-6);
    sum += odds;
    int i = 0;
    ForEach(set.faults, [&](Index fault) {
      const bool older = 4 * set.starts[i] <= space_.frames && entry.onset < first;
      const int64_t onset = older ? entry.onset : first + set.starts[i];
      Candidate member = ListedFault(plant_, space_.faults[fault],
                                     Holds(named(), Only(fault)) ? onsets_[fault] : onset);
      member.size = set.sizes[i];
      member.size_sd = set.size_sds[i++];
      member.probability = odds;
      if (fault == std::countr_zero(own)) return heads.push_back(member);
      member.goes_with = place;
      member.elsewhere = Holds(others, Only(fault));
      entry.companions.push_back(member);
    });
  }
  for (Candidate& head : heads) head.probability /= sum;
}

void SetFindings::NameNothing(double support, int64_t frame) {
  Entry* home = nullptr;
  for (Entry& entry : entries_) {
    if (entry.open && entry.own == 0) return Unmute(entry);
    if (entry.open && frame - entry.onset <= kYouth * space_.frames &&
        (home == nullptr || entry.onset > home->onset))
      home = &entry;
  }
  if (home == nullptr) home = Open(frame);
  home->own = 0;
  home->finding.support = support;
  home->finding.candidates.assign(1, {.onset = home->onset});
  home->companions.clear();
}

void SetFindings::Mute(int64_t id) {
  for (Entry& entry : entries_) {
    if (!entry.open || entry.finding.id != id) continue;
    entry.muted = 2 * static_cast<int>(space_.frames);
  }
}

void SetFindings::Unmute(Entry& entry) {
  if (entry.muted != 1) return;
  entry.muted = 0;
  entry.finding.id = ++last_id_;
}

void SetFindings::List(std::vector<const Finding*>& findings) {
  findings.clear();
  for (Entry& entry : entries_) {
    if (entry.open && entry.muted > 1) --entry.muted;
    if (entry.open && entry.muted == 0) findings.push_back(&entry.finding);
  }
}

void SetFindings::Transfer(Archive& archive) {
  archive.Transfer(last_id_);
  for (Entry& entry : entries_) {
    archive.Transfer(entry.open);
    if (!entry.open) continue;
    TransferSet(archive, entry.own, space_.count(), max_faults_);
    ForEach(entry.own, [&](Index fault) {
      archive.Transfer(onsets_[fault]);
      archive.Transfer(sizes_[fault]);
    });
    archive.Transfer(entry.onset);
    archive.Transfer(entry.muted, 0, 2 * static_cast<int>(space_.frames));
    faultline::Transfer(archive, entry.finding, true, plant_);
    faultline::Transfer(archive, entry.companions, plant_);
  }
}

}  // namespace faultline
