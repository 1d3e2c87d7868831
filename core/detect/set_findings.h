// Makes findings of the minimal candidates.
//
// The faults of the best candidate that began together are one finding, and a later one is another.
// Each finding lists every candidate, with the faults that other findings speak for marked as such.
#pragma once

#include <vector>

#include "core/detect/finding.h"
#include "core/detect/minimal_candidates.h"

namespace faultline {

class SetFindings {
 public:
  // Both must outlive this. Only construction allocates.
  SetFindings(const Plant& plant, const TestSpace& space, int max_faults);

  // The faults that the findings speak for, and those of them that began by this frame.
  FaultSet named() const;
  FaultSet NamedSince(int64_t frame) const;
  // Of a fault that is named.
  double size(Index fault) const { return sizes_[fault]; }

  // `ranked` have just been fitted to the window that ends at `frame`. An empty first one ends all.
  void Name(absl::Span<const MinimalCandidate> ranked, int64_t frame);
  // No candidate is left. A young finding was wrong, and beside an old one there is a further
  // fault.
  void NameNothing(double support, int64_t frame);

  // Keeps a finding out of the list until what it was dismissed for has left the window, and it has
  // been found again.
  void Mute(int64_t id);
  // Once a frame.
  void List(std::vector<const Finding*>& findings);

  void Transfer(Archive& archive);

 private:
  struct Entry {
    bool open = false;
    FaultSet own = 0;     // Empty while no candidate is left.
    bool bereft = false;  // Within Name: it has lost a fault.
    int64_t onset = 0;
    int muted = 0;  // Frames.
    Finding finding;
    std::vector<Candidate> companions;
  };

  Entry* Open(int64_t onset);
  void Unmute(Entry& entry);
  Entry* Home(int64_t onset, bool early, int64_t frame);
  void Describe(Entry& entry, absl::Span<const MinimalCandidate> ranked, int64_t first) const;

  const Plant& plant_;
  const TestSpace& space_;
  const int max_faults_;
  std::vector<Entry> entries_;
  // Per fault, while it is named.
  std::vector<int64_t> onsets_;
  std::vector<double> sizes_;
  int64_t last_id_ = 0;
};

}  // namespace faultline
